"""Sweeps and lists that are long, or too long."""

from pathlib import Path

import pytest
from hydra.core.override_parser.overrides_parser import OverridesParser

from dpds import DpdsError
from dpds.config.compose import parse
from dpds.config.grid import count_values
from dpds.config.space import split_space

# So large that listing them fails at once, and cannot exhaust the machine.
SEEDS, DEVICES = f"seed=range(0,{10**18})", f"system.num_devices={10**18}"


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (f"-m agent=random {SEEDS}", "fewer values for seed"),
        (f"-m --cfg job {SEEDS}", "fewer values for seed"),
        (f"sweep quick {SEEDS}", "fewer values for seed"),
        (f"benchmark agent=random {SEEDS}", "fewer values for seed"),
        ("benchmark agent=random seed=range(0,20000)", "240,000 jobs"),
        ("-m agent=random seed=range(0,400) slots=range(1,501)", "fewer values for slots"),
        ("-m agent=random seed=range(0,5,0)", "a step that is not 0"),
        (f"agent=random {DEVICES}", "Lower system.num_devices"),
        (f"agent=random system=v1/unlike_devices {DEVICES}", "Error: A system of"),
        (f"benchmark agent=random --systems unlike_devices {DEVICES}", "Error: A system of"),
    ],
)
def test_too_much_is_refused_before_it_is_listed(cli, words, message):
    assert message in cli(*words.split(), code=2)
    assert not Path("outputs").exists()


@pytest.mark.parametrize(
    "sweep", ["range(3,10,3)", "range(9,2,-3)", "range(5,1)", "range(0,1,0.1)", "range(0,0.9,0.3)"]
)
def test_a_range_is_counted_as_hydra_lists_it(sweep):
    (item,) = parse([f"a={sweep}"])
    assert count_values(item) == len(list(item.sweep_iterator()))


def test_tune_searches_a_range_without_listing_it():
    space, _ = split_space([f"agent.a=range(2,{10**18},2)"])
    assert (space["agent.a"].low, space["agent.a"].high) == (2, 10**18 - 2)


@pytest.mark.parametrize(
    "text", ["a.b=[1, 2.0,-3e-2,4E+2,-0]", "+a=[1]", "++a=[.5,1.]", "a=[01,e]", "a=[1 2]", "a=[ ]"]
)
def test_a_list_of_numbers_is_read_as_hydra_reads_it(text):
    assert repr(parse([text])) == repr(OverridesParser.create().parse_overrides([text]))


def test_a_broken_list_is_quoted_as_it_was_typed():
    with pytest.raises(DpdsError, match=r"Cannot read 'a\+b=\[1\]'"):
        parse(["a+b=[1]"])
