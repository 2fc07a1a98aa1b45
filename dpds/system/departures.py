"""The ways in which a world can depart from the paper's.

Each part declares those that it brings. Each agent, the bound and the floor declare those that they
allow for.
"""

import enum


class Departure(enum.Flag):
    """A broken assumption of the paper. Join several with `|`.

    Attributes:
        RECEIVER_AGE: The objective is the age at the receiver.
        SENDER_LIMIT: Only `system.max_senders` devices may send in a slot.
        LOSSES: The link can lose a slot's bits.
        BAND_NOISE: The noise grows with the bandwidth.
        OTHER_RATE: The link's bits do not follow Shannon's formula.
        DROPS: The queue can drop or replace tasks.
        OTHER_ORDER: The queue does not serve its oldest task first.
        CARRY_OVER: Surplus service goes on to the next task.
        SERVER_DELAY: Sent bits can wait for the server.
        INTERFERENCE: What the link gives one device depends on what the others do.
        BATTERY: Each device has a battery in the place of a budget.
        STATIONS: There are several stations.
        WHOLE_TASKS: A task cannot be split between the device and a station.
        SAMPLING: The scheduler decides when tasks are made.
        PENALTY: The cost is a function of the age.
        INEXACT_GAINS: The gains that agents see are old, or have an error.
        OTHER_PART: A part of the user's own adds to the slot.

    Examples:
        >>> (Departure.DROPS | Departure.LOSSES).words()
        ['lost transmissions', 'dropped tasks']
    """

    NONE = 0
    RECEIVER_AGE = enum.auto()
    SENDER_LIMIT = enum.auto()
    LOSSES = enum.auto()
    BAND_NOISE = enum.auto()
    OTHER_RATE = enum.auto()
    DROPS = enum.auto()
    OTHER_ORDER = enum.auto()
    CARRY_OVER = enum.auto()
    SERVER_DELAY = enum.auto()
    INTERFERENCE = enum.auto()
    BATTERY = enum.auto()
    STATIONS = enum.auto()
    WHOLE_TASKS = enum.auto()
    SAMPLING = enum.auto()
    PENALTY = enum.auto()
    INEXACT_GAINS = enum.auto()
    OTHER_PART = enum.auto()

    def words(self) -> list[str]:
        """Each of these departures in plain words."""
        return [words for departure, (words, _) in _TEXTS.items() if departure in self]

    def with_keys(self) -> str:
        """The same for a message, each with the setting that brings it."""
        texts = [f"{words} ({key})" for one, (words, key) in _TEXTS.items() if one in self]
        if len(texts) > 2:
            texts = [", ".join(texts[:-1]), texts[-1]]
        return " and ".join(texts)


# An agent that holds no model of the world is equally at home in all of these. They add no choice
# to the action, and no limit that it must heed.
SAME_ACTIONS = (
    Departure.RECEIVER_AGE
    | Departure.SENDER_LIMIT
    | Departure.LOSSES
    | Departure.BAND_NOISE
    | Departure.OTHER_RATE
    | Departure.DROPS
    | Departure.OTHER_ORDER
    | Departure.CARRY_OVER
    | Departure.SERVER_DELAY
    | Departure.INTERFERENCE
    | Departure.PENALTY
    | Departure.INEXACT_GAINS
)
# In these, energy can go to more than the CPU and the radio.
SPENDING_MORE = Departure.SAMPLING | Departure.OTHER_PART
# An agent is at home in these too, if it sees and sets whatever the world's parts declare.
ANY_DECLARED = (
    SAME_ACTIONS
    | Departure.BATTERY
    | Departure.STATIONS
    | Departure.WHOLE_TASKS
    | Departure.SAMPLING
    | Departure.OTHER_PART
)

_TEXTS = {
    Departure.RECEIVER_AGE: ("the receiver's age as the objective", "system.objective"),
    Departure.SENDER_LIMIT: ("a limit on the senders", "system.max_senders"),
    Departure.LOSSES: ("lost transmissions", "system/link"),
    Departure.BAND_NOISE: ("noise that grows with the bandwidth", "system.link.noise_w_per_hz"),
    Departure.OTHER_RATE: ("a rate other than Shannon's", "system/link"),
    Departure.DROPS: ("dropped tasks", "system/queue"),
    Departure.OTHER_ORDER: ("tasks served out of order", "system/queue"),
    Departure.CARRY_OVER: ("service that carries over", "system.queue.carry_over"),
    Departure.SERVER_DELAY: ("waiting at the server", "system/server"),
    Departure.INTERFERENCE: ("interference between the devices", "system/link"),
    Departure.BATTERY: ("batteries", "system/energy"),
    Departure.STATIONS: ("several stations", "system.stations_m"),
    Departure.WHOLE_TASKS: ("tasks that cannot be split", "system.offloading"),
    Departure.SAMPLING: ("the choice of when to sample", "system/arrivals"),
    Departure.PENALTY: ("a penalty of the age", "system/penalty"),
    Departure.INEXACT_GAINS: ("inexact knowledge of the channel", "system/observation"),
    Departure.OTHER_PART: ("a part of your own", "its group under system"),
}
