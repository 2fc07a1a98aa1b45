"""Run one of the manual's commands at a tiny size, and check what a user would get from it."""

import json
import re
from pathlib import Path

import pandas as pd
import pytest
import yaml
from hydra.core.override_parser.overrides_parser import OverridesParser

from dpds.core.identity import flatten

SLOTS, LONGER = 20, 30
SHORT = [f"slots={SLOTS}", "hydra.launcher.n_jobs=1"]
ONE_SYSTEM = ["--systems", "bursts", "--rivals", "random"]  # both suites have it; it needs no bound
SMALLER = {
    "plot": [],
    "inspect": [],
    "resume": [f"slots={LONGER}"],
    # tests/config covers the rest of a campaign's plan.
    "sweep": [*SHORT, "experiment=ablation", "system.num_devices=2"],
    "benchmark": [*ONE_SYSTEM, *SHORT, "seed=0,1"],
    "tune": ["--trials", "2", "--check-seeds", "8,9", *SHORT, "system.e_max_watts=1"],
}


def check(cli, words):
    assert "--store" not in words, "it would write into the checkout: show it in a text block"
    words = [*words, *SMALLER.get(words[0], SHORT)]
    before = _summaries()
    output = cli(*words)
    runs = [folder for folder, summary in _summaries().items() if summary != before.get(folder)]
    if "--dry-run" in words:
        assert runs == []
        assert re.search(r"[1-9][\d,]* runs", output)
    elif "--cfg" in words:
        assert runs == []
        assert f"agent={yaml.safe_load(output)['agent']['name']}" in words
    else:
        CHECKS.get(words[0], _run)(words, output, runs)


def _summaries():
    return {path.parent: path.read_text() for path in Path().rglob("summary.json")}


def _folder(output):
    return Path(re.search(r"Folder:? +(.+)", output)[1])


def _asked(words):
    """The values that the command gives each key. The last mention of a key counts."""
    overrides = [word for word in words if re.match(r"[\w./]+=", word)]
    asked = {}
    for override in OverridesParser.create().parse_overrides(overrides):
        values = override.sweep_iterator() if override.is_sweep_override() else [override.value()]
        asked[override.key_or_group] = [getattr(value, "text", value) for value in values]
    return asked


def _finished_as_asked(words, runs):
    """Every run finished, and between them they have exactly the values that were asked for."""
    assert runs
    configs = [flatten(yaml.safe_load((run / ".hydra/config.yaml").read_text())) for run in runs]
    for run, config in zip(runs, configs, strict=True):
        assert json.loads((run / "summary.json").read_text())["status"] == "finished"
        assert len(pd.read_csv(run / "trace.csv")) == config["slots"]
    for key, values in _asked(words).items():
        key = "agent.name" if key == "agent" else key
        used = [config[key] for config in configs if key in config]
        if used and not key.endswith(".path"):  # a path is stored in full
            assert all(value in values for value in used), key
            assert all(value in used for value in values), key


def _run(words, output, runs):
    """The terminal shows each run's age in the second half of its trace."""
    _finished_as_asked(words, runs)
    printed = [float(number) for number in re.findall(r"\d+\.?\d*", output)]
    for run in runs:
        ages = pd.read_csv(run / "trace.csv")["aoi"]
        assert pytest.approx(ages[len(ages) // 2 :].mean(), rel=1e-3, abs=5.01e-4) in printed
        assert run.resolve().is_relative_to(_folder(output).resolve())


def _report(words, output, runs):
    count, page = re.search(r"Wrote (\d+) figures.* (\S+\.html)", output).groups()
    folder = Path(page).parent
    assert len(list(folder.glob("*.pdf"))) == int(count) > 0
    assert Path(page).read_text().count("<img") == int(count)
    return folder


def _plot(words, output, runs):
    if "--paper" in words:
        claims = next(Path().rglob("fig2.csv")).with_name("claims.csv")
        assert len(pd.read_csv(claims)) >= 19
        numbers = "2", "5", "6a", "6b", "7a", "7b", "8a", "8b", "9", "10"
        numbers += "6a_as_released", "6b_as_released"
        drawn = {path.stem for path in claims.parent.glob("*.pdf")}
        assert drawn == {f"fig{number}" for number in numbers}
        assert str(claims.parent) in output
        return
    table = pd.read_csv(_report(words, output, runs) / "results.csv")
    assert (table["aoi_tail"] > 0).all()


def _sweep(words, output, runs):
    _finished_as_asked(words, runs)
    _plot(words, output, runs)


def _inspect(words, output, runs):
    devices = pd.read_csv(_report(words, output, runs) / "by_device.csv")
    assert f"Device {devices['aoi_tail'].argmax()}," in output


def _bound(words, output, runs):
    bound = json.loads((_folder(output) / "bound.json").read_text())
    assert f"{bound['aoi_lower_bound']:.4f} slots" in output
    assert bound["aoi_lower_bound"] >= bound["aoi_floor"]


def _benchmark(words, output, runs):
    board = pd.read_csv(_folder(output) / "leaderboard.csv")
    assert set(board["agent"]) == {*_asked(words).get("agent", []), "random"}
    assert len(runs) == 2 * len(board)
    scores = board["score"]
    for rank, agent, score in zip(board["rank"], board["agent"], scores, strict=True):
        rank = "-" if pd.isna(rank) else int(rank)  # a control has none
        assert re.search(rf"^{rank} +{agent}\b.* {score:.3f} ", output, re.MULTILINE)


def _tune(words, output, runs):
    trials = pd.read_csv(_folder(output) / "trials.csv")
    assert len(trials) == len(re.findall(r"^Trial \d", output, re.MULTILINE)) == 2
    searched = {word.split("=")[0] for word in words if re.search(r"=\w+\(", word)}
    best = re.search(r"^Best: (.*)", output, re.MULTILINE)[1]
    assert set(re.findall(r"([\w.]+)=", best)) == searched <= set(trials)


CHECKS = {
    "plot": _plot,
    "sweep": _sweep,
    "inspect": _inspect,
    "bound": _bound,
    "benchmark": _benchmark,
    "tune": _tune,
}
