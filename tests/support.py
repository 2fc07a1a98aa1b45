"""What many tests need: configs, systems, short runs and the command line."""

import functools
import subprocess
import sys
import time
from pathlib import Path

import numpy as np

from dpds.config.build import World, agent_class, build_agent
from dpds.config.compose import Composer
from dpds.config.plan import plan
from dpds.runs.single.process_state import limited_threads

ROOT = Path(__file__).parents[1]
PLUGINS = ROOT / "tests" / "data" / "plugins"
WITNESS = ("-cd", ROOT / "tests/config/own", "agent=witness", "system.num_devices=2", "slots=5")
SMALL_NETWORKS = ("agent.hidden_units=16", "agent.batch_size=16", "agent.buffer_size=100")
DEEP = ("dpds", "dpl", "lpo", "coo", "addpg", "dddpg", "dpds_steered")
CLASSIC = ("random", "round_robin", "max_age", "max_weight", "whittle")
# One agent of each class that has a state of its own.
LEARNERS = ("dpds", "addpg", "dpds_steered", "pds", "qlearning", "fpds", "npds", "dpds_shared")
LEARNERS += ("pds_general", "ppo", "ppo_offline", "lyapunov", "fixed_value")
LEARNERS += ("random", "round_robin", "whittle")

_composer = functools.cache(Composer)


def config(*overrides):
    return plan(_composer(), [overrides]).jobs[0].config


def small(agent):
    """Overrides for a quick run of any agent."""
    tables = ("agent.bit_levels=8", "agent.age_levels=8", "agent.gain_levels=4")
    own = SMALL_NETWORKS if agent in DEEP else tables if agent in ("pds", "qlearning") else ()
    if agent == "external":
        own = ("agent.policy=tests.data.plugins.plugin_policies.Moody",)
    return [f"agent={agent}", "system.num_devices=3", *own]


def simulator(*overrides):
    checked = config("agent=lyapunov", *overrides)
    return World(checked).simulator(checked["seed"])


def build(*overrides):
    """A simulator and an agent."""
    checked = config(*overrides)
    agent_class(checked)
    world = World(checked).simulator(checked["seed"])
    return world, build_agent(checked, world.system)


def play(world, agent, slots):
    """The AoI and the power in W, each of shape [slots, N]."""
    aoi, power_w = np.zeros((2, slots, world.system.num_devices))
    with limited_threads(1):
        for slot in range(slots):
            step = world.step(agent.act(world.state))
            agent.learn(step)
            aoi[slot], power_w[slot] = step.state.aoi, step.energy_j / world.system.slot_s
    return aoi, power_w


def tail(slots, *overrides):
    """The tail's mean AoI and mean power, and the worst budget ratio."""
    world, agent = build(*overrides)
    aoi, power_w = (values[slots // 2 :] for values in play(world, agent, slots))
    return aoi.mean(), power_w.mean(), (power_w.mean(axis=0) / world.system.budget_w).max()


def spawn(*words, **options):
    """The command line in a process group of its own, as a terminal starts it."""
    return subprocess.Popen(
        [sys.executable, str(ROOT / "run.py"), *map(str, words)],
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        start_new_session=True,
        **options,
    )


def finish(process):
    """The exit code and the output."""
    output, _ = process.communicate(timeout=300)
    return process.returncode, output


def wait_for(condition, process=None, pause_s=0.005):
    deadline = time.monotonic() + 300
    while not condition():
        assert process is None or process.poll() is None, finish(process)[1]
        assert time.monotonic() < deadline
        time.sleep(pause_s)


def write(name, text):
    Path(name).parent.mkdir(exist_ok=True, parents=True)
    Path(name).write_text(text)


def contents(folder):
    """Every file's bytes and time of change."""
    paths = (path for path in folder.rglob("*") if path.is_file() and path.name != ".lock")
    return {path: (path.read_bytes(), path.stat().st_mtime_ns) for path in paths}
