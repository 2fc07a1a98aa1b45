"""Time the simulator beside that of another commit: python benchmarks/against.py [COMMIT]

Each version has a process of its own. They take turns, so that a busy spell slows both.
"""

import argparse
import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
RELEASE = "9397c78"
SLOTS = 1000


def step(devices: int) -> Callable[[], None]:
    import numpy as np

    from dpds import Action
    from dpds.api import make_env

    simulator = make_env(num_devices=devices, bandwidth_hz=2e7 * devices / 15).simulator
    fields = [np.full(devices, value) for value in (2e9, 0.5, 2e7 / 15)]

    def play() -> None:
        for _ in range(SLOTS):
            simulator.step(Action(*fields))

    return play


def vector_episode() -> Callable[[], None]:
    import gymnasium

    envs = gymnasium.make_vec("dpds:dpds/MEC-v0", 64, slots=SLOTS)
    envs.action_space.seed(0)
    actions = envs.action_space.sample()

    def play() -> None:
        envs.reset(seed=0)
        for _ in range(SLOTS):
            envs.step(actions)

    return play


WORK: dict[str, Callable[[], Callable[[], None]]] = {
    "A step, 15 devices": lambda: step(15),
    "A step, 1,500 devices": lambda: step(1500),
    "A vector step, 64 copies": vector_episode,
}


def answer() -> None:
    """For each name that comes in, print the CPU time of one round of that work."""
    plays = {name: build() for name, build in WORK.items()}
    for line in sys.stdin:
        start = time.process_time()
        plays[line.strip()]()
        print(time.process_time() - start, flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("commit", nargs="?", default=RELEASE)
    parser.add_argument("--rounds", type=int, default=30)
    parser.add_argument("--answer", action="store_true", help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.answer:
        answer()
        return
    with tempfile.TemporaryDirectory() as other:
        archive = subprocess.check_output(
            ["git", "archive", options.commit, "dpds", "conf"], cwd=ROOT
        )
        subprocess.run(["tar", "-x", "-C", other], input=archive, check=True)
        with start(ROOT) as ours, start(Path(other)) as theirs:
            print(f"{'':26}{'here (µs)':>10}{options.commit:>10}  here / there: median (quartiles)")
            for name in WORK:
                rounds = [(ask(ours, name), ask(theirs, name)) for _ in range(1 + options.rounds)]
                here_s, there_s = zip(*rounds[1:], strict=True)  # the first one compiles
                low, middle, high = statistics.quantiles(a / b for a, b in rounds[1:])
                here_us, there_us = (1e6 * statistics.median(s) / SLOTS for s in (here_s, there_s))
                ratio = f"{middle:.2f} ({low:.2f} to {high:.2f})"
                print(f"{name:26}{here_us:10.1f}{there_us:10.1f}  {ratio}")


def start(checkout: Path) -> subprocess.Popen[str]:
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    environment = os.environ | {"PYTHONPATH": str(checkout)}
    command = [sys.executable, __file__, "--answer"]
    return subprocess.Popen(command, env=environment, text=True, **pipes)


def ask(process: subprocess.Popen[str], name: str) -> float:
    print(name, file=process.stdin, flush=True)
    return float(process.stdout.readline())


if __name__ == "__main__":
    main()
