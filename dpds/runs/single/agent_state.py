"""The agent in a checkpoint: whether it fits in one, and how it comes back."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from dpds.agents.base import Agent
from dpds.config.job_config import JobConfig
from dpds.core import code, files, migrations
from dpds.core.encoding import encode
from dpds.core.errors import DpdsError
from dpds.core.stateful import unnamed_state

# A list that starts empty shows what it will hold only once the agent has played.
_TRIAL_SLOTS = frozenset((1, 2, 4, 8, 16, 32, 64, 128, 256, 512, 1024))


def try_saving_early(agent: Agent, slots_done: int) -> None:
    """Raise in a run's first slots, and not at its end, if a checkpoint cannot hold the agent."""
    if slots_done in _TRIAL_SLOTS and not code.is_ours(type(agent)):
        encode(agent.state_dict(), {}, "agent")


def restore_agent(
    agent: Agent, state: dict[str, Any], config: JobConfig, say: Callable[[str], None]
) -> None:
    """Give a new agent its part of the checkpoint `state`, and say what that lacks."""
    stored = migrations.agent_state(state["agent"], agent.state_dict())
    lacking = (agent.state_dict().keys() - stored.keys()) & {*unnamed_state(agent)}
    # The same code lacks only what a base class's `saved` has declared to be constant.
    same_code = bool(config.code) and state["code"] == config.code
    if lacking and not same_code:
        names = ", ".join(f"agent.{name}" for name in sorted(lacking))
        say(f"WARNING: the checkpoint lacks {names}, so that part of the agent starts afresh.")
    agent.load_state_dict(stored)


def blas_in_use(agent: Agent) -> str | None:
    """The library for matrix products, if the agent runs on the fused back end."""
    return getattr(getattr(agent, "fused", None), "blas", None)


def with_recorded_blas(config: JobConfig, folder: Path) -> JobConfig:
    """The config to build the agent from: `agent.blas=auto` is what the run has used so far.

    The libraries round differently, and `auto` may pick another on a new machine or release.
    """
    if config.agent.get("blas") != "auto":
        return config
    try:
        used = files.read_json(folder / files.SUMMARY).get("blas")
    except DpdsError:  # a new run
        return config
    if used is None:
        return config
    from dpds.agents.deep.fused.blas import libraries  # loads torch

    if used not in libraries():
        return config
    return config | {"agent": config.agent | {"blas": used}}
