"""Keep from an agent's config what the benchmark does not let an agent know."""

import re
from collections.abc import Sequence

from dpds.config.compose import Composer, plain
from dpds.core.errors import DpdsError
from dpds.core.identity import flatten

# What an interpolation begins with: a key, or the name of a resolver and a colon.
_REFERENCE = re.compile(r"\$\{\s*([^\s${}:]*:?)")
# The keys of `system` that the agent's `System` has too.
_PHYSICS = (
    *("num_devices", "slot_s", "bandwidth_hz", "noise_w", "cycles_per_bit", "chip_efficiency"),
    *("cpu_max_hz", "tx_power_max_w", "e_max_watts", "budget_multiplier", "weights"),
    *("objective", "max_senders", "offloading"),
)
_ALLOWED = re.compile(
    rf"(agent)?\.\w[\w.]*|system\.({'|'.join(_PHYSICS)})|device|threads|dpds\.repeat:|oc\.env:"
)


def require_none_read(composer: Composer, overrides: Sequence[str]) -> None:
    """Raise if the agent of one job reads, say, the run's length, its seed or a generator's key."""
    for key, value in flatten(plain(composer.compose(overrides).agent), "agent.").items():
        for reference in _REFERENCE.findall(str(value)):
            if not _ALLOWED.fullmatch(reference):
                raise DpdsError(
                    f"{key} is {value}. In a benchmark an agent is not told the run's length, its "
                    "seed, or how the tasks and the channels are made. Its config may refer only "
                    "to its own keys, and to the physics and the limits, such as "
                    "${system.num_devices}. Give the key a plain value."
                )
