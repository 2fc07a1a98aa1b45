"""Give a new agent what a trained one has learnt."""

import functools
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from dpds import checkpoint
from dpds.agents.base import Agent
from dpds.config.build import build_agent
from dpds.config.job_config import JobConfig
from dpds.config.parts import build_system, stream
from dpds.config.revise import for_acting
from dpds.core import files, libraries, migrations
from dpds.core.code import is_ours
from dpds.core.encoding import digest
from dpds.core.errors import DpdsError
from dpds.core.stateful import named_state, parts_of, with_parts
from dpds.runs.single.global_state import GlobalState
from dpds.runs.single.process_state import GlobalRandom
from dpds.system.params import System


def latest_checkpoint(folder: Path) -> tuple[Path, int]:
    """The newest checkpoint of a run that is whole, and its slot."""
    if (folder / files.JOBS).exists():
        raise DpdsError(f"{folder} is a multirun. Name one of the runs in it.")
    if not (folder / files.CONFIG).exists():
        raise DpdsError(f"{folder} holds no run. Name a folder that has a {files.SUMMARY}.")
    problems = []
    for path in checkpoint.existing(folder):
        try:
            return path, checkpoint.load(path)["recorder"]["slots"]
        except checkpoint.DamagedError as error:
            problems.append(str(error))
    raise DpdsError(
        f"{' '.join(problems) or f'{folder} has no checkpoint.'} Train the agent first."
    )


def load_policy(agent: Agent, path: Path, memory: GlobalState | None) -> None:
    """Give a new agent the policy in a checkpoint, and freeze it.

    It keeps its own `rng`, and the constants that it has derived from its own system.
    `memory` is that of its plug-in, if it has one.
    """
    own = {*vars(agent), *agent.state_dict()}
    unwanted = {"rng", *own - agent.policy_dict().keys()}
    content = checkpoint.load(path)
    stored = migrations.agent_state(content["agent"], agent.state_dict())
    state = {name: value for name, value in stored.items() if name not in unwanted}
    if not is_ours(type(agent)):
        state = _with_new_constants(state, agent, path, content["recorder"]["slots"])
        if memory and (learnt := content["globals"].get("agent")):
            if learnt["lost"]:
                raise DpdsError(
                    f"The agent changed {', '.join(learnt['lost'])} while it learnt, and {path} "
                    "could not hold that. Keep it in an attribute of the agent, and train again."
                )
            memory.load_state_dict(learnt)
    agent.load_state_dict(state)
    agent.freeze()


def moved_to(system: System, agent: Agent, config: JobConfig) -> Agent:
    """The agent, built anew for a changed system, with all that it has learnt and remembers."""
    with libraries.borrowed(libraries.float_type()):
        GlobalRandom(stream(config.seed, "global"))
        moved = build_agent(config, system)
    if agent._derives_nothing:
        agent.system = moved.system
        return agent
    state = agent.state_dict()
    if not is_ours(type(agent)):
        state = _renewed(state, moved, config, agent.system)
    moved.load_state_dict(state)
    if config.frozen:
        moved.freeze()
    return moved


def _with_new_constants(
    state: dict[str, Any], agent: Agent, path: Path, slot: int
) -> dict[str, Any]:
    """`state`, in which what training never changed is as it would have begun on the new system.

    To find that, the untrained agent is built again from its seed, for each of the two systems.
    So what it drew at random and never trained, such as a layer of features, stays with it.
    """
    if not (path.parent / files.CONFIG).exists():
        raise DpdsError(
            f"{path} needs the {files.CONFIG} of its run, to tell what the agent has learnt from "
            "what it began with. Name the checkpoint in the run's folder."
        )
    trained = JobConfig.read(path.parent)
    # The keys that `evaluate` may set, such as the device, are those of the new config.
    keys = {name: digest(value) for name, value in trained.agent.items() if name in state}
    state = {k: v for k, v in state.items() if k not in keys or keys[k] != digest(v)}
    return _renewed(state, agent, trained, build_system(trained.at(slot)))


def _renewed(
    state: dict[str, Any], agent: Agent, trained: JobConfig, old_system: System
) -> dict[str, Any]:
    before = _untrained_state(trained, old_system, state)
    after = _untrained_state(trained, agent.system, state)
    # What our own agents name belongs together, as a table does with its grid.
    our_base = next(base for base in type(agent).__mro__ if is_ours(base))
    for name in state.keys() & before.keys() & after.keys() - {*named_state(our_base)}:
        state[name] = _updated(state[name], before[name], after[name])
    return state


def _untrained_state(trained: JobConfig, system: System, names: Iterable[str]) -> dict[str, Any]:
    with libraries.borrowed(libraries.float_type()):
        GlobalRandom(stream(trained.seed, "global"))
        agent = build_agent(for_acting(trained), system)
        for name in names:
            if isinstance(getattr(type(agent), name, None), functools.cached_property):
                getattr(agent, name)
        return agent.state_dict()


def _updated(stored: Any, before: Any, after: Any) -> Any:
    """`stored`, with `after` in the place of each part that still equals `before`."""
    if digest(stored) == digest(before):
        return after
    parts, old, new = parts_of(stored), parts_of(before), parts_of(after)
    shared = parts.keys() & old.keys() & new.keys()
    return with_parts(stored, {key: _updated(parts[key], old[key], new[key]) for key in shared})
