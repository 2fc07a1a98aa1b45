"""Time a slot of each agent side by side, on one core: `make bench`.

The contenders take turns in short rounds, so that a change in the machine's speed meets them all.
A time is the median over the rounds, and a ratio the median of the rounds' ratios.
"""

import argparse
import os
import platform
import statistics
import tempfile
import time
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import gymnasium
import llvmlite.binding
import numpy as np
import torch

from dpds.agents.deep.base import DeepAgent
from dpds.agents.deep.fused import blas
from dpds.agents.deep.fused.layers import workspace
from dpds.config.compose import Composer
from dpds.config.plan import plan
from dpds.runs.single.process_state import limited_threads
from dpds.runs.single.run import Run
from dpds.system.types import Action

BATCH, HIDDEN = 256, 128
ROUND_S = 0.1
# A config's name, and any keys of its own.
DPDS, SHARED, GENERAL = "dpds", "dpds_shared", "pds_general"
AGENTS = (
    "dpds blas=openblas",
    "dpds backend=torch",
    "dpds train_critic=false",
    "dpds_steered",
    SHARED,
    GENERAL,
    "addpg",
    "dddpg",
    "ppo",
    "npds",
    "fpds",
    "lyapunov",
)
BARE, SB3, SIMULATOR = "Matrix products", "Stable-Baselines3's DDPG", "Simulator and recording"
DECISION = f"One decision of `{SHARED}`"
RATIOS = (
    (DPDS, BARE),
    ("dpds blas=openblas", BARE),
    *((name, DPDS) for name in (*AGENTS[1:5], SB3, SIMULATOR, "fpds")),
    (GENERAL, SHARED),
)
WARM_SLOTS = 128
SETTLED_SLOT = 8192  # some learners update more often until about here


class Contender(NamedTuple):
    """`play` is one period of the work, which is `slots` long."""

    play: Callable[[], Any]
    slots: int = 1


def open_run(folder: str, count: int, name: str) -> Run:
    """The band grows with N, so that the load stays that of the paper."""
    choice, *keys = name.split()
    overrides = [f"agent={choice}", *(f"agent.{key}" for key in keys)]
    overrides += [f"system.num_devices={count}", f"system.bandwidth_hz={2e7 * count / 15}"]
    config = plan(Composer(), [overrides]).jobs[0].config
    if "buffer_size" in config["agent"]:  # far larger than the processor's caches
        config["agent"]["buffer_size"] = 3_000_000 // count
    run = Run(config, Path(tempfile.mkdtemp(dir=folder)))
    run.recorder.open()
    return run


def agent(folder: str, count: int, name: str) -> Contender:
    """Whole slots, as in the middle of a long run."""
    run = open_run(folder, count, name)
    keys, deep = run.config["agent"], isinstance(run.agent, DeepAgent)
    warm = max(4, 300 // count) if deep else WARM_SLOTS
    for _ in range(warm):
        run.play_slot()
    if deep:
        if keys["backend"] != "torch" and not run.agent.fused:
            raise SystemExit(f"{name}: {run.agent.describe()}")
        buffer = run.agent.buffer
        buffer.rows[:] = np.resize(buffer.rows[:warm], buffer.rows.shape)
        buffer.added = buffer.capacity
    if keys["name"] == SHARED:
        memory = run.agent.memory.numbers
        memory[:] = np.resize(memory[:warm], memory.shape)
        run.agent.next_update = SETTLED_SLOT
    if keys["name"] == GENERAL:
        for array in run.agent.memory.arrays:
            array[:] = np.resize(array[:warm], array.shape)
        run.agent.memory.slots = run.agent.next_update = SETTLED_SLOT
    if keys["name"] in ("npds", SHARED, GENERAL):
        rule = run.agent.price_rule
        rule.slots = rule.overdrawn.stride = SETTLED_SLOT  # its marks must reach so far
    period = keys.get("rollout_slots") or keys.get("update_every") or 1
    return Contender(lambda: [run.play_slot() for _ in range(period)], period)


def simulator(folder: str, count: int) -> Contender:
    run = open_run(folder, count, "lyapunov")
    action = Action(np.full(count, 2e9), np.full(count, 0.5), np.full(count, 2e7 / 15))

    def play() -> None:
        run.simulator.step(action)
        run.recorder.add(run.simulator.record, (0.0,))

    return Contender(play)


def decision(folder: str, count: int) -> Contender:
    """`act` alone, in each of the states that some slots of play have met."""
    run, states = open_run(folder, count, SHARED), []
    for _ in range(WARM_SLOTS):
        run.play_slot()
        states.append(run.simulator.state)
    return Contender(lambda: [run.agent.act(state) for state in states[-8:]], 8)


def product_shapes(count: int) -> list[tuple[int, int, int]]:
    """(m, k, n) of each product [m, k]·[k, n] in one fused DPDS update.

    Autograd does three more, for a gradient that is exactly 0: see `judge_statistics`.
    """
    actor = [(HIDDEN, 4 * count), (HIDDEN, HIDDEN), (3 * count, HIDDEN)]
    value = [*actor[:2], (1, HIDDEN)]
    forward = [(rows, columns, BATCH) for rows, columns in 2 * actor + 3 * value]
    weights = [(rows, BATCH, columns) for rows, columns in actor + value]
    inputs = actor[1:] + value[1:]
    return forward + weights + [(columns, rows, BATCH) for rows, columns in inputs]


def bare_products(count: int, multiply: Callable[..., Any], wrap: Callable[..., Any]) -> Contender:
    """Products of one shape share their arrays, so they stay as warm in the cache as they can."""
    rng, arrays = np.random.default_rng(0), {}
    for m, k, n in product_shapes(count):
        arrays[m, k, n] = [workspace(m, k), workspace(k, n), workspace(m, n)]
        for array in arrays[m, k, n]:
            array[:] = rng.normal(size=array.shape)
    products = [[wrap(array) for array in arrays[shape]] for shape in product_shapes(count)]
    return Contender(lambda: [multiply(a, b, out=out) for a, b, out in products])


def stable_baselines(count: int) -> Contender | None:
    """DDPG with our layer sizes and batch, and one update per slot, on our environment."""
    try:
        from stable_baselines3 import DDPG
    except ImportError:
        return None
    env = gymnasium.make("dpds/MEC-v0", num_devices=count)
    sizes = {"batch_size": BATCH, "buffer_size": 5000, "policy_kwargs": {"net_arch": [HIDDEN] * 2}}
    model = DDPG("MlpPolicy", env, learning_starts=0, device="cpu", seed=0, **sizes)
    model.set_logger(model.learn(1).logger)
    slots = max(1, 300 // count)  # in one call, since each has a cost of its own
    return Contender(lambda: model.learn(slots, reset_num_timesteps=False), slots)


def time_round(contender: Contender) -> float:
    """Milliseconds per slot, over whole periods that last at least ROUND_S."""
    start, slots = time.perf_counter(), 0
    while not slots or time.perf_counter() - start < ROUND_S:
        contender.play()
        slots += contender.slots
    return 1000 * (time.perf_counter() - start) / slots


def measure(count: int, rounds: int, names: Sequence[str]) -> dict[str, list[float]]:
    """Milliseconds per slot in each round."""
    with tempfile.TemporaryDirectory() as folder:
        contenders = {
            DPDS: agent(folder, count, DPDS),
            f"{BARE}, torch": bare_products(count, torch.mm, torch.from_numpy),
            f"{BARE}, NumPy": bare_products(count, np.matmul, np.asarray),
            **{name: agent(folder, count, name) for name in names},
            DECISION: decision(folder, count) if SHARED in names else None,
            SB3: stable_baselines(count),
            SIMULATOR: simulator(folder, count),
        }
        times: dict[str, list[float]] = {name: [] for name in contenders if contenders[name]}
        for _ in range(rounds + 1):
            for name, values in times.items():
                values.append(time_round(contenders[name]))
    times = {name: values[1:] for name, values in times.items()}  # the first warms up
    faster = min((times[f"{BARE}, {lib}"] for lib in ("torch", "NumPy")), key=statistics.median)
    return times | {BARE: faster}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--devices", type=int, nargs="+", default=[15, 150, 1500])
    parser.add_argument("--rounds", type=int, default=11)
    parser.add_argument("--agents", nargs="*", default=AGENTS, help="beside dpds: 'NAME KEY=VALUE'")
    args = parser.parse_args()
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})
    with limited_threads(1):
        results = [measure(count, args.rounds, args.agents) for count in args.devices]

    def shown(name: str) -> str:
        return f"`{name}`" if name in (DPDS, *args.agents) else name

    def row(label: str, values: list[float]) -> None:
        print(f"| {label} | {' | '.join(f'{value:.3g}' for value in values)} |")

    machine = f"{llvmlite.binding.get_host_cpu_name()}; {platform.platform()}"
    print(f"{machine}; torch {torch.__version__}; agent.blas={blas.choose('auto')}\n")
    print(f"| ms per slot | {' | '.join(f'N = {count:,}' for count in args.devices)} |")
    print("|---" * (len(results) + 1) + "|")
    for name in results[0]:
        if name != BARE:
            row(shown(name), [statistics.median(times[name]) for times in results])
    for top, bottom in RATIOS:
        if top in results[0] and bottom in results[0]:
            ratios = [float(np.median(np.divide(times[top], times[bottom]))) for times in results]
            row(f"**{shown(top)} / {shown(bottom)}**", ratios)


if __name__ == "__main__":
    main()
