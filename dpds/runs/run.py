"""One run: a simulator, an agent and a recorder, and the state that a checkpoint holds of them."""

import math
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

from dpds.config.build import World, build_agent, preflight, stream
from dpds.config.check import Config
from dpds.core import files
from dpds.core.errors import DpdsError
from dpds.core.identity import fingerprint, settings
from dpds.runs import checkpoint
from dpds.runs.policy import load_policy
from dpds.runs.process_state import GlobalRandom
from dpds.runs.recorder import Recorder
from dpds.system.types import Step


class Run:
    """Building one reads every input and writes nothing, so bad input leaves no folder behind."""

    def __init__(self, config: Config, folder: Path) -> None:
        self.config, self.folder = config, folder
        self.world = World(config)
        preflight(config, self.world.system)
        self.simulator = self.world.simulator(config["seed"])
        self.random = GlobalRandom(stream(config["seed"], "global"))
        self.agent = build_agent(config, self.world.system)
        self.figures, self._learn = self.agent.figures, self.agent.learn
        if config.get("frozen"):
            load_policy(self.agent, Path(config["frozen"]["checkpoint"]))
            self.figures, self._learn = ("lambda",), self._follow
        checkpoint.encode(self.agent.state_dict(), {}, "agent")  # fail now, not in a minute
        self.recorder = self._recorder(folder)
        self.seconds = 0.0  # spent on the slots so far
        self._identity = fingerprint(settings(config) | {"slots": None})

    def describe(self) -> list[str]:
        """What was understood from the user's files, and what the agent has to say."""
        parts = self.simulator.arrivals, self.simulator.channel, self.agent
        return [text for part in parts if (text := part.describe())]

    def play_slot(self) -> None:
        """Act, simulate, learn and record."""
        step = self.simulator.step(self.agent.act(self.simulator.state))
        values = self._learn(step) or ()
        if len(values) != len(self.figures) or not math.isfinite(sum(values)):
            self._reject(values)
        self.recorder.add(step, values)

    def save(self, *, policy_only: bool = False) -> None:
        """Write a checkpoint."""
        self.recorder.sync()
        state = {
            "identity": self._identity,
            "seconds": self.seconds,
            "recorder": self.recorder.state_dict(),
            "agent": self.agent.policy_dict() if policy_only else self.agent.state_dict(),
        }
        if not policy_only:
            state |= {"simulator": self.simulator.state_dict(), "random": self.random.state_dict()}
        checkpoint.save(self.folder, state, compress=policy_only)

    def restore(self, say: Callable[[str], None], stopped: Callable[[], bool]) -> bool:
        """Go to the newest checkpoint that is whole, if any. False if `stopped` cut that short."""
        problems = []
        for path in checkpoint.existing(self.folder):
            try:
                state = checkpoint.load(path)
                self._require_same_config(state)
                if "simulator" not in state:
                    say(
                        f"Only the policy was kept: replaying {state['recorder']['slots']:,} slots."
                    )
                    if not self._replay(state["recorder"], stopped):
                        return False
                self.recorder.load_state_dict(state["recorder"])
            except checkpoint.DamagedError as error:
                problems.append(str(error))
                continue
            if "simulator" in state:
                for name in ("simulator", "agent", "random"):
                    getattr(self, name).load_state_dict(state[name])
            self.seconds = state["seconds"]
            say(
                " ".join(
                    [*problems, f"Continuing from slot {self.simulator.slot:,} ({path.name})."]
                )
            )
            if problems:
                # Otherwise the next save would put it in the place of the good one.
                (self.folder / files.CHECKPOINTS[0]).replace(self.folder / "checkpoint.damaged")
            return True
        if problems:
            raise DpdsError(
                f"{' '.join(dict.fromkeys(problems))} Restore it from a copy, or delete the "
                "checkpoint files to run again from slot 0."
            )
        return True

    def _replay(self, recorded: dict[str, Any], stopped: Callable[[], bool]) -> bool:
        """Play a finished run again on the side, to get back the state that it did not keep."""
        with tempfile.TemporaryDirectory(dir=self.folder, prefix=".replay") as scratch:
            own, self.recorder = self.recorder, self._recorder(Path(scratch))
            self.recorder.open()
            try:
                while self.simulator.slot < recorded["slots"]:
                    if stopped():
                        return False
                    self.play_slot()
                self.recorder.sync()
                same = self.recorder.state_dict()["files"] == recorded["files"]
            finally:
                self.recorder.close()
                self.recorder = own
            if not same:
                raise DpdsError(
                    f"{self.folder} kept only its policy, and this machine and release do not "
                    "repeat its slots exactly, so it cannot be extended. Start a longer run."
                )
            Path(scratch, files.LEDGER).replace(self.folder / files.LEDGER)
        return True

    def _require_same_config(self, state: dict[str, Any]) -> None:
        if state["identity"] != self._identity or state["recorder"]["slots"] > self.config["slots"]:
            raise DpdsError(
                f"{self.folder / files.CONFIG} is not the config that the checkpoint was made "
                "with. Undo the edit, or start a new run."
            )

    def _recorder(self, folder: Path) -> Recorder:
        system, per_device = self.world.system, self.config["record"]["per_device"]
        return Recorder(folder, system.num_devices, system.slot_s, self.figures, per_device)

    def _follow(self, step: Step) -> tuple[float, ...]:
        return (self.agent.follow(step),)

    def _reject(self, values: tuple[float, ...]) -> None:
        slot = self.simulator.slot - 1
        if len(values) != len(self.figures):
            raise DpdsError(
                f"Slot {slot}: `learn` must return a number for each of {self.figures}."
            )
        for name, value in zip(self.figures, values, strict=True):
            if not math.isfinite(value):
                raise DpdsError(
                    f"Slot {slot}: {name} is {value}, so the agent has diverged. Lower its "
                    "learning rates, or check the scale of the system's parameters."
                )
