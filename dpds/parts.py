"""What a part of your own is built from. docs/parts.md explains them."""

from dpds.system.energy import Battery
from dpds.system.now import Now
from dpds.system.observations import Observation
from dpds.system.part import Part
from dpds.system.penalties import Penalty
from dpds.system.tables import Choice, Level, Record

__all__ = ["Battery", "Choice", "Level", "Now", "Observation", "Part", "Penalty", "Record"]
