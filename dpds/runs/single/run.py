"""One run: a simulator, an agent and a recorder, and the state that a checkpoint holds of them."""

import math
import tempfile
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from dpds import checkpoint
from dpds.config.build import World, agent_class, build_agent, ignored, preflight
from dpds.config.check import plugins
from dpds.config.job_config import JobConfig
from dpds.config.parts import stream
from dpds.core import code, files, migrations
from dpds.core.encoding import encode
from dpds.core.errors import DpdsError
from dpds.core.identity import fingerprint, settings
from dpds.core.memory import shortage_explained
from dpds.runs.single.agent_figures import as_figures
from dpds.runs.single.agent_state import restore_agent, with_recorded_blas
from dpds.runs.single.global_state import GlobalState
from dpds.runs.single.policy import load_policy, moved_to
from dpds.runs.single.process_state import GlobalRandom
from dpds.runs.single.recorder import Recorder
from dpds.runs.single.world_state import restore_world, take_world
from dpds.system.types import Step


class Run:
    """Building one reads every input and writes nothing, so bad input leaves no folder behind."""

    def __init__(self, config: JobConfig, folder: Path) -> None:
        self.config, self.folder = config, folder
        self.aoi_limit = config.metrics.aoi_limit
        self.random = GlobalRandom(stream(config.seed, "global"))
        with shortage_explained(agent_class(config).memory_keys):
            self.world = World(config)
            preflight(config, self.world.system)
            self.simulator = self.world.simulator(config.seed)
            self._agent_config = with_recorded_blas(config, folder)
            self.agent = build_agent(self._agent_config, self.world.system)
            if self.world.changed:
                preflight(config, self.world.changed.system)
        self._change_slot = config.system.change.get("slot", math.inf)
        self.ignored = ignored(config, self.world.system)
        self.figures, self._learn = self.agent.figures, self.agent.learn
        self._globals = {key: GlobalState(names) for key, names in plugins(config).items()}
        if config.frozen:
            load_policy(self.agent, Path(config.frozen.checkpoint), self._globals.get("agent"))
            self.figures, self._learn = ("lambda",), self._follow
        encode(self.agent.state_dict(), {}, "agent")  # fail now, not in a minute
        encode(take_world(self.simulator), {}, "system")
        self.recorder = self._recorder(folder)
        self.seconds = 0.0  # spent on the slots so far
        self._identity = fingerprint(settings(config) | {"slots": None})

    def describe(self) -> list[str]:
        """What was understood from the user's files, and what the agent has to say."""
        world = self.simulator
        inputs = self.world.mobility, world.arrivals, world.channel
        parts = *inputs, *world.parts.values(), self.agent
        notes = [text for part in parts if part is not None and (text := part.describe())]
        if self.config.slots <= self._change_slot < math.inf:
            notes.append("NOTE: the run ends before system.change.slot, so nothing changes in it.")
        if self.ignored:
            notes.append(
                f"NOTE: {self.config.agent_name} does not allow for "
                f"{self.ignored.with_keys()}. It acts as if in the paper's world."
            )
        return notes

    def play_slot(self) -> None:
        """Act, simulate, learn and record."""
        step = self.simulator.step(self.agent.act(self.simulator.state))
        values = self._learn(step)
        if not (type(values) is tuple and self._are_figures(values)):
            values = self._as_figures(values)
        self.recorder.add(self.simulator.record, values)
        if self.simulator.slot == self._change_slot:
            self._tell_of_change()

    def save(self, *, policy_only: bool = False) -> None:
        """Write a checkpoint."""
        self.recorder.sync()
        state = {
            "identity": self._identity,
            "code": self.config.code,
            "seconds": self.seconds,
            "recorder": self.recorder.state_dict(),
            "agent": self.agent.policy_dict() if policy_only else self.agent.state_dict(),
            "globals": {key: memory.state_dict() for key, memory in self._globals.items()},
        }
        if not policy_only:
            state |= {"simulator": take_world(self.simulator), "random": self.random.state_dict()}
        checkpoint.save(self.folder, state, compress=policy_only)

    def restore(self, say: Callable[[str], None], stopped: Callable[[], bool]) -> bool:
        """Go to the newest checkpoint that is whole, if any. False if `stopped` cut that short."""
        problems = []
        for path in checkpoint.existing(self.folder):
            try:
                state = checkpoint.load(path)
                self._require_same_config(state)
                if gap := self._gap(state):
                    say(f"{gap}: replaying {state['recorder']['slots']:,} slots.")
                    if not self._replay(state["recorder"], stopped, gap):
                        return False
                self.recorder.load_state_dict(state["recorder"])
            except checkpoint.DamagedError as error:
                problems.append(str(error))
                continue
            if not gap:
                restore_world(self.simulator, state["simulator"], self.folder, say)
                if self.simulator.slot >= self._change_slot:
                    self._tell_of_change()
                for key, memory in state["globals"].items():
                    self._globals[key].load_state_dict(memory)
                restore_agent(self.agent, state, self.config, say)
                self.random.load_state_dict(state["random"])
            self._carry_over(state["code"], say)
            self.seconds = state["seconds"]
            say(
                " ".join(
                    [*problems, f"Continuing from slot {self.simulator.slot:,} ({path.name})."]
                )
            )
            if problems:
                # Otherwise the next save would put it in the place of the good one.
                files.replace(
                    self.folder / files.CHECKPOINTS[0], self.folder / "checkpoint.damaged"
                )
            return True
        if problems:
            raise DpdsError(
                f"{' '.join(dict.fromkeys(problems))} Restore it from a copy, or delete the "
                "checkpoint files to run again from slot 0."
            )
        return True

    def _tell_of_change(self) -> None:
        """An agent may know the band and the budgets. A new load it must notice by itself."""
        change = self.config.system.change
        if change["bandwidth_hz"] is None and change["e_max_watts"] is None:
            return
        self.agent = moved_to(self.simulator.system, self.agent, self._agent_config)
        if not self.config.frozen:
            self._learn = self.agent.learn

    def _gap(self, state: dict[str, Any]) -> str:
        """What a run cannot go on without, and the checkpoint lacks. Empty if it is complete."""
        if "simulator" not in state:
            return "Only the policy was kept"
        lost = [path for memory in state["globals"].values() for path in memory["lost"]]
        return f"The checkpoint could not hold {', '.join(lost)}" if lost else ""

    def _carry_over(self, recorded: dict[str, str], say: Callable[[str], None]) -> None:
        """If the slots so far were played by other code, the run is a version of its own."""
        slot, versions = self.simulator.slot, dict(self.config.code)
        for section in sorted(recorded.keys() & versions.keys()):
            versions[section] = code.continued(recorded[section], versions[section], slot)
            if versions[section] != recorded[section]:
                say(f"The code of {section} changes at slot {slot:,}. plot keeps this run apart.")
            self.config = self.config | {"code": versions}

    def _replay(self, recorded: dict[str, Any], stopped: Callable[[], bool], gap: str) -> bool:
        """Play the run again on the side, to get back the state that it did not keep."""
        with tempfile.TemporaryDirectory(dir=self.folder, prefix=".replay") as scratch:
            own, self.recorder = self.recorder, self._recorder(Path(scratch))
            self.recorder.open()
            try:
                while self.simulator.slot < recorded["slots"]:
                    if stopped():
                        return False
                    self.play_slot()
                self.recorder.sync()
                marks = self.recorder.state_dict()["files"]
            finally:
                self.recorder.close()
                self.recorder = own
            # A run that began in an earlier format had less of these than the replay has.
            later = [name for name in files.LATER_FILES if name in marks]
            recorded["files"] |= {name: marks[name] for name in later}
            if marks != recorded["files"]:
                raise DpdsError(
                    f"{gap}, and this code, machine and release do not repeat the slots of "
                    f"{self.folder} exactly, so it cannot be extended. Start a longer run."
                )
            for name in (files.LEDGER, *later):
                files.replace(Path(scratch, name), self.folder / name)
        return True

    def _require_same_config(self, state: dict[str, Any]) -> None:
        own = settings(self.config) | {"slots": None}
        former = migrations.as_once_hashed(own, self.config.get("migrated", ()))
        same = state["identity"] in (self._identity, *map(fingerprint, former))
        if not same or state["recorder"]["slots"] > self.config.slots:
            raise DpdsError(
                f"{self.folder / files.CONFIG} is not the config that the checkpoint was made "
                "with. Undo the edit, or start a new run."
            )

    def _recorder(self, folder: Path) -> Recorder:
        return Recorder(folder, self.world.system, self.figures, self.config.record.per_device)

    def _follow(self, step: Step) -> tuple[float, ...]:
        return (self.agent.follow(step),)

    def _are_figures(self, values: tuple[object, ...]) -> bool:
        """A quick test that spares the usual case the work of `_as_figures`."""
        for value in values:
            if not (isinstance(value, float) and math.isfinite(value)):
                return False
        return len(values) == len(self.recorder.figures)

    def _as_figures(self, returned: object) -> tuple[float, ...]:
        slot = self.simulator.slot - 1
        if slot == 0 and not self.figures and isinstance(returned, Mapping):
            self.recorder.name_figures(list(returned))
        return tuple(as_figures(returned, self.recorder.figures, slot))
