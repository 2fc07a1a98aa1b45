"""The paper's settings are those of conf/, and no key is overlooked."""

from pathlib import Path

import pytest
import yaml

from dpds.core import identity
from dpds.report.loading.jobs import StoredRun
from dpds.report.verdicts import paper

CONF = Path(__file__).parents[3] / "conf"


def compose(path):
    own, merged = yaml.safe_load(path.read_text(encoding="utf-8")), {}
    for entry in own.pop("defaults", []):
        if isinstance(entry, dict):
            merged |= {key: compose(path.parent / key / f"{v}.yaml") for key, v in entry.items()}
        elif entry != "_self_":
            merged |= compose(path.with_stem(entry))
    return {key: value for key, value in (merged | own).items() if value != "_delete_"}


def shipped(agent):
    """The settings of a run of `agent` as conf/ has them."""
    parts = {"system": "system/paper.yaml", "agent": f"agent/{agent}.yaml"}
    return identity.settings({name: compose(CONF / file) for name, file in parts.items()})


def departures(settings):
    return paper.departures(StoredRun(Path(), settings, None, 0, {}), {})


@pytest.mark.parametrize("agent", paper.AGENTS)
def test_the_shipped_configs_are_the_papers(agent):
    assert departures(shipped(agent)) == [], "State these values in dpds/report/verdicts/paper.py."


@pytest.mark.parametrize("agent", paper.AGENTS)
def test_every_key_counts_but_those_that_only_change_the_speed(agent):
    speed = "agent.backend", "agent.blas", "agent.device", "agent.train_critic"
    settings = shipped(agent)
    for key in settings.keys() - {"agent.name"} | {"agent.unheard_of", "system.unheard_of"}:
        counts = f"{key}=other" in departures(settings | {key: "other"})
        assert counts == (key not in speed), key


def test_a_new_key_at_its_old_value_needs_no_entry_and_a_stated_key_must_be_there():
    settings = shipped("dpds")
    assert "agent.band_gain" in settings and "band_gain" not in paper.AGENTS["dpds"]
    assert departures(settings) == []
    del settings["agent.omega"]
    assert departures(settings) == ["it predates agent.omega"]
