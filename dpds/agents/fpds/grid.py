"""The grid over a device's backlog: the head task's age a, and the queue length q.

A backlog's index is s = (age node)·Q + (queue node). Between nodes, values are interpolated.
"""

import numpy as np

from dpds.core.arrays import Floats
from dpds.core.compiled import compiled

AGES = np.array([1.0, 2, 3, 4, 5, 7, 10, 14, 20, 30, 48, 80])
QUEUES = np.array([1.0, 2, 3, 4, 7, 13, 26, 56])
Q = len(QUEUES)
BACKLOGS = len(AGES) * Q


@compiled
def locate(nodes: Floats, x: float) -> tuple[int, float]:
    """The node at or below x, and how far x is towards the next; clamped to the grid."""
    k = 0
    while k < len(nodes) - 2 and x >= nodes[k + 1]:
        k += 1
    return k, min(max((x - nodes[k]) / (nodes[k + 1] - nodes[k]), 0.0), 1.0)


def _one_more(nodes: Floats) -> Floats:
    """How far one unit moves a node towards the next. The last stays where it is."""
    return np.append(1 / np.diff(nodes), 0.0)


def _successors() -> Floats:
    """For each backlog, the position of the one that is left when the head task ends.

    With independent arrivals, the q − 1 waiting tasks have ages spread evenly over 1 … a − 1, so
    the oldest has the mean age a·(q − 1)/q, and one more in the next slot.
    """
    age, queue = np.repeat(AGES, Q), np.tile(QUEUES, len(AGES))
    age_place = np.interp(age * (queue - 1) / queue + 1, AGES, np.arange(len(AGES)))
    queue_place = np.interp(queue - 1, QUEUES, np.arange(Q))
    age_node = np.minimum(age_place // 1, len(AGES) - 2)
    queue_node = np.minimum(queue_place // 1, Q - 2)
    return np.stack([age_node * Q + queue_node, age_place - age_node, queue_place - queue_node], 1)


AGE_OF = np.repeat(AGES, Q).astype(np.float32)
OLDEST = (AGES[-1] == AGE_OF).astype(np.float32)
AGE_STEP = np.repeat(_one_more(AGES), Q).astype(np.float32)
QUEUE_STEP = np.tile(_one_more(QUEUES), len(AGES)).astype(np.float32)
SUCCESSORS = _successors()
