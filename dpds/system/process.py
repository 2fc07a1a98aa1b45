"""What the simulator needs from a source of tasks or of channel gains."""

import statistics
from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from dpds.core.arrays import Floats
from dpds.core.stateful import Stateful
from dpds.system.params import Site


@dataclass(kw_only=True, eq=False)
class Process(Stateful, ABC):
    """A value per slot and device. Subclass it as a dataclass: its own fields are its config keys.

    Set up any memory in `__post_init__`. Checkpoints hold every attribute, unless `saved` names
    those that change.

    Attributes:
        site: The system, and where its devices are.
        rng: This process's own stream of the run's seed. Draw from nothing else.
    """

    site: Site
    rng: np.random.Generator

    _supplied = ("site", "system")

    @abstractmethod
    def draw(self, start: int, count: int) -> Floats:
        """The values of a block of slots. Calls come in order and without gaps.

        Args:
            start: The first slot, counted from 0.
            count: The number of slots. The last block may reach past the end of the run.

        Returns:
            Finite values of at least 0, shape [count, N].
        """

    def describe(self) -> str:
        """What was understood from the user's file, printed before the run; empty for a model."""
        return ""


@dataclass(kw_only=True, eq=False)
class Arrivals(Process):
    """A member of the config group `system/arrivals`.

    `draw` gives the size in bits of the task born in each slot, and 0 for none.

    Examples:
        >>> from dataclasses import dataclass
        >>> import numpy as np
        >>> from dpds.api import make_env
        >>> @dataclass
        ... class Periodic(Arrivals):
        ...     period: int
        ...
        ...     def draw(self, start, count):
        ...         born = np.arange(start, start + count) % self.period == 0
        ...         return np.outer(born, np.full(self.site.system.num_devices, 30e3))
        ...
        ...     def mean_rate(self):
        ...         return np.full(self.site.system.num_devices, 1 / self.period)
        >>> site = make_env(num_devices=1).simulator.arrivals.site
        >>> arrivals = Periodic(period=2, site=site, rng=np.random.default_rng(0))
        >>> arrivals.draw(0, 3).tolist(), arrivals.floor()
        ([[30000.0], [0.0], [30000.0]], 0.5)
    """

    @abstractmethod
    def mean_rate(self) -> Floats:
        """Each device's long-run tasks per slot, shape [N]. The run's AoI floor comes from it."""

    def floor(self) -> float:
        """The least mean AoI: every task is seen for at least one slot, with an age of 1."""
        return float(statistics.mean(self.mean_rate().tolist()))


@dataclass(kw_only=True, eq=False)
class Channel(Process):
    """A member of the config group `system/channel`.

    `draw` gives the linear power gain h: `site.path_gain(start, count)` times any fading.
    Where devices move, a channel that calls neither that nor `site.positions_m` is refused.

    Examples:
        >>> from dataclasses import dataclass
        >>> import numpy as np
        >>> from dpds.api import make_env
        >>> @dataclass
        ... class Nakagami(Channel):
        ...     m: float
        ...
        ...     def draw(self, start, count):
        ...         gain = self.site.path_gain(start, count)
        ...         return gain * self.rng.gamma(self.m, 1 / self.m, gain.shape)
        >>> site = make_env(num_devices=2).simulator.channel.site
        >>> Nakagami(m=2, site=site, rng=np.random.default_rng(0)).draw(0, 5).shape
        (5, 2)
    """
