"""dpds from Python: keywords, classes without files, sweeps, tables and axes."""

import functools
import json
import sys
import types
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import dpds
from dpds.agents.lyapunov import Lyapunov
from dpds.config.keywords import with_keywords
from dpds.system.arrivals import Bernoulli
from tests.report.folders import write_batch, write_bound
from tests.support import ROOT

ONE_CORE = "hydra.launcher.n_jobs=1"


def local_agent():
    """A class that no import can reach, as in a notebook."""

    @dataclass
    class Local(dpds.Agent):
        cpu_hz: float = 1e9

        def act(self, state):
            if self.cpu_hz == 13:
                raise ValueError("unlucky")
            nothing = np.zeros(self.system.num_devices)
            return dpds.Action(nothing + self.cpu_hz, nothing, nothing)

    return Local


def test_keywords_give_the_run_that_strings_give():
    words = ("agent=lyapunov", "agent.v=100", "slots=60", "system/channel=rician")
    typed = dpds.run(*words, "system.num_devices=2", "system.weights=[1,3]")
    system = {"channel": "rician", "num_devices": np.int64(2), "weights": np.array([1, 3])}
    named = dpds.run(agent=(Lyapunov, {"v": 100}), slots=60, system=system)
    assert named.config == typed.config
    pd.testing.assert_frame_equal(named.trace, typed.trace)


def test_a_class_needs_no_file_and_its_fields_are_its_keys():
    local = local_agent()
    for choice, cpu_hz in ((local, 1e9), ((local, {"cpu_hz": 2e9}), 2e9)):
        result = dpds.run(agent=choice, slots=20, system={"num_devices": 2})
        assert result.summary["agent"] == "Local"
        assert result.summary["power_w_mean"] == pytest.approx(1e-28 * cpu_hz**3)
    assert dpds.load_agent(result.folder).cpu_hz == 2e9


def test_a_subclass_of_ours_starts_from_our_file_and_a_part_can_be_a_class():
    @dataclass
    class Mine(Lyapunov):
        pass

    @dataclass
    class Always(Bernoulli):
        rate: float = 1.0

    ours = dpds.run(agent="lyapunov", slots=30, system={"num_devices": 2, "arrivals": {"rate": 1}})
    mine = dpds.run(agent=Mine, slots=30, system={"num_devices": 2, "arrivals": Always})
    assert mine.summary["agent"] == "Mine"
    pd.testing.assert_frame_equal(mine.trace, ours.trace)


@pytest.mark.parametrize("decorate", [dataclass, lambda kind: kind])
def test_a_value_in_a_class_that_would_have_no_effect_is_refused(decorate):
    class Untyped(Bernoulli):
        rate = 1.0

    class Undecorated(Bernoulli):
        rate: float = 1.0

    for kind in (decorate(Untyped), Undecorated):
        with pytest.raises(dpds.DpdsError, match=r"system.arrivals.rate: .* @dataclass"):
            dpds.run(agent="lyapunov", slots=3, system={"arrivals": kind})


def test_a_sweep_has_a_row_for_each_run_and_a_failure_has_no_numbers():
    agents = ([local_agent(), "lyapunov"], {"cpu_hz": [13, 1e9]})
    results = dpds.sweep(agent=agents, seed=range(2), slots=20, system={"num_devices": 2})
    table = results.table
    assert list(table.agent) == ["Local"] * 4 + ["lyapunov"] * 2
    assert list(table.seed) == [0, 1] * 3
    failed = table[table["agent.cpu_hz"] == 13]
    assert set(failed.status) == {"failed"} and failed.aoi_tail.isna().all()
    assert failed.error.str.contains("unlucky").all()
    finished = table[table.status == "finished"]
    assert [run.trace.aoi[10:].mean() for run in results.runs] == pytest.approx(finished.aoi_tail)
    assert list(results.means.seeds) == [0, 2, 2]
    assert results.means.aoi_tail[1] == pytest.approx(finished.aoi_tail[:2].mean())
    pd.testing.assert_frame_equal(dpds.load(results.folder).table, table)


def test_load_opens_a_campaign_and_counts_a_shared_run_once(cli):
    Path("both.yaml").write_text(
        "runs:\n"
        "  - {experiment: num_devices, system.num_devices: '2,3'}\n"
        "  - {experiment: energy_budget, system.num_devices: 2, system.budget_multiplier: 1.0}\n"
        "common: {agent: lyapunov, slots: 20}\n"
    )
    cli("sweep", "both.yaml", "--out", "campaign", ONE_CORE)
    table = dpds.load("campaign").table
    assert dict(zip(table["system.num_devices"], table.experiments, strict=True)) == {
        2: "energy_budget,num_devices",
        3: "num_devices",
    }


def test_a_table_names_the_papers_parts_too():
    system = {"queue": ["fcfs", "preempt"], "max_senders": [None, 1], "num_devices": 2}
    results = dpds.sweep(ONE_CORE, agent="max_age", slots=10, system=system)
    queues = results.table["system.queue._target_"].str.rpartition(".")[2]
    assert list(queues) == ["Fcfs", "Fcfs", "Preempt", "Preempt"]
    labels = [line.get_label() for line in results.plot_over_time(ax=Figure().subplots()).lines]
    assert labels[0] == "Max-age, queue Fcfs, max_senders unset"


def test_results_draw_medians_on_the_users_axes():
    jobs = [
        {"aoi": size * factor, "seed": seed, "system__num_devices": size}
        for size in (2, 4)
        for seed, factor in enumerate((1.0, 1.5, 4.0))
    ]
    results = dpds.load(write_batch(Path("runs"), jobs))
    left, middle, right = Figure().subplots(1, 3)
    assert results.plot(ax=left, color="red") is left
    assert left.lines[0].get_xydata().tolist() == [[2, 3.0], [4, 6.0]]
    assert left.lines[0].get_color() == "red"
    results.plot_over_time(ax=middle)
    assert [line.get_ydata()[-1] for line in middle.lines] == [3.0, 6.0]
    assert set(results.runs[0].plot("lambda", right).lines[0].get_ydata()) == {5000}
    with pytest.raises(dpds.DpdsError, match="aoi_tail"):
        results.plot("aoi_tale", ax=left)


def test_seeds_with_a_layout_each_are_pooled_and_held_to_their_own_bounds():
    jobs = [
        {"aoi": aoi, "seed": seed, "system__layout_seed": seed, "slots": 4000}
        for seed, aoi in enumerate((1.0, 9.0, 2.0))
    ]
    root = write_batch(Path("runs"), jobs)
    for seed, bound in enumerate((0.9, 8.0, 4.0)):
        write_bound(root / f"bound{seed}", bound, system__layout_seed=seed)
    results = dpds.load(root)
    assert list(results.table.below_bound) == [False, False, True]
    (row,) = results.means.to_dict("records")
    assert (row["seeds"], row["aoi_tail"], row["below_bound"]) == (3, 4.0, True)
    assert row["aoi_lower_bound"] == pytest.approx(4.3)
    crossed = [{"seed": s, "system__layout_seed": n, "aoi": s + 1} for s in (0, 1) for n in (0, 1)]
    assert list(dpds.load(write_batch(Path("crossed"), crossed)).means.seeds) == [2, 2]


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: dpds.run(slot=5), "slots"),
        (lambda: dpds.run("slots=5", slots=6), "slots is given twice"),
        (lambda: dpds.run(local_agent()), "keyword"),
        (lambda: dpds.run(agent=["fpds", "dpds"]), "dpds.sweep"),
        (lambda: dpds.run(agent="lyapunov", seed=[1, 2]), "seed"),
        (lambda: dpds.run(experiment="num_devices", agent="lyapunov"), "dpds.sweep"),
        (lambda: dpds.run(agent=int), "Agent"),
        (lambda: dpds.run(slots=object()), "slots takes a number"),
        (lambda: dpds.run(system={"max_senders": 1e30}), "system.max_senders is too large"),
        (lambda: dpds.sweep(seed=[]), "seed has 0 values"),
        (lambda: dpds.sweep(seed=range(10**9)), "seed has 1,000,000,000 values"),
        (lambda: dpds.sweep(agent=[local_agent(), local_agent()]), "called Local"),
        (lambda: dpds.benchmark(systems="dense"), "systems takes a list"),
        (lambda: dpds.load("."), "holds no run"),
        (lambda: dpds.load("absent"), "not a folder"),
    ],
)
def test_bad_input_is_refused_by_name(call, words):
    with pytest.raises(dpds.DpdsError, match=words):
        call()
    assert not Path("outputs").exists()


def test_text_stays_text():
    (word,) = with_keywords([], {"system": {"channel": {"path": Path("a, (b) 'c'.csv")}}})
    assert word == r"system.channel.path='a, (b) \'c\'.csv'"


def test_the_example_notebook_runs(monkeypatch, sheets):
    """As in a kernel, the cells run in a `__main__` that has no file."""
    main = types.ModuleType("__main__")
    monkeypatch.setitem(sys.modules, "__main__", main)
    serial = "hydra.launcher.n_jobs=1"
    monkeypatch.setattr(dpds, "sweep", functools.partial(dpds.sweep, serial))
    short = functools.partial(dpds.benchmark, serial, rivals=["lyapunov"], slots=20, seed=0)
    monkeypatch.setattr(dpds, "benchmark", short)
    for cell in json.loads((ROOT / "examples" / "notebook.ipynb").read_text())["cells"]:
        if cell["cell_type"] == "code":
            exec("".join(cell["source"]), vars(main))
    table = main.results.table
    assert len(table) == 18 and set(table.status) == {"finished"}
    means = table.groupby("agent").aoi_tail.mean()
    assert means["lyapunov"] < means["EqualShares"]
    assert set(main.leaderboard.agent) == {"EqualShares", "lyapunov"}
    assert main.ax.get_yscale() == "log"
    (figure,) = Path("outputs").glob("*/comparison.pdf")
    assert figure.read_bytes().startswith(b"%PDF")
