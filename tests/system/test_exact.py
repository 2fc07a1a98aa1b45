"""The simulator against closed forms."""

import numpy as np
import pytest

from docs.generate import optima, queues


def test_the_formulas_give_values_that_were_computed_apart():
    known = [
        (queues.fcfs(0.5, 0.8), (3.510417, 3.666667, 1.041667)),
        (queues.preempt(0.8, 0.4), (3.75, 3.886364, 1.033058)),
        (queues.block(0.3, 0.5), (5.794872, 6.333333, 0.923077)),
        (queues.newest(0.8, 0.4), (5.119026, 5.237603, 2.509881)),
        (queues.any_service(0.3, {2: 2 / 3, 3: 1 / 3}), (6.587302, 7.333333, 2.366667)),
        (queues.on_off("fcfs", 1 / 3, 0.2)[:1], (10.666667,)),
    ]
    for ours, theirs in known:
        assert tuple(ours) == pytest.approx(theirs, abs=1e-6)


def test_the_simulator_meets_every_closed_form():
    for case in (case for cases in queues.cases().values() for case in cases):
        for value, each in zip(case.exact, case.simulated, strict=True):
            if value is not None:
                error = each.std() / np.sqrt(len(each)) + 1e-9
                assert abs(each.mean() - value) < 4 * error < 0.04 * value, case.labels


def test_the_optima_are_those_that_were_computed_apart():
    found = [
        optima.with_battery(0.1, 5),
        optima.with_battery(0.3, 3, 0.7),
        optima.with_penalty(np.square, [1, 6], [0.9, 0.5]),
        optima.with_penalty(lambda age: np.exp(0.3 * age), [4, 1], [0.6, 0.8]),
        optima.with_penalty(lambda age: 1.0 * (age > 4), [1, 3], [0.9, 0.5]),
        optima.update_or_wait([1, 9]),
    ]
    known = [7.175384, 4.652319, 13.737148, 2.835769, 0.179476, 9.230769]
    assert found == pytest.approx(known, rel=1e-4)
