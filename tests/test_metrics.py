import re
import tracemalloc
from dataclasses import dataclass, replace
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

import dpds
from dpds import metrics, summaries
from dpds.core import files, ledgers
from dpds.core.ledgers import Span, ledger_row
from dpds.runs.display import job_report
from dpds.system.disciplines import Queue
from tests.report.folders import read_rows

RUN = ("agent=lyapunov", "system.num_devices=3", "slots=60")


def highest(span):
    return np.max([rows["aoi"].max(axis=0) for rows in span.chunks()], axis=0)


def test_one_declaration_reaches_every_output_and_is_blank_in_older_runs(
    cli, tmp_path, monkeypatch
):
    dpds.run(*RUN, "system.e_max_watts=0.3", out="all/older")
    top = metrics.Metric(
        "top", "slots", "Top AoI", "AoI, highest", highest, lambda s: highest(s).max(), terminal="T"
    )
    never = metrics.Metric("never", "", "Never", "Never", overall=lambda span: np.nan)
    for metric in (top, never):
        monkeypatch.setitem(metrics.METRICS, metric.name, metric)
    monkeypatch.setattr(ledgers, "_CHUNK_BYTES", 300)
    monkeypatch.setattr("dpds.report.figures.sheet.Sheet.render", lambda sheet: (b"", b""))
    shown = cli(*RUN, "record.per_device=true", "hydra.run.dir=all/newer")

    run = dpds.load("all/newer")
    ages = run.device_trace.query("slot >= 30").groupby("device")["aoi"]
    assert run.devices["top"].tolist() == ages.max().tolist()
    assert run.devices["aoi_tail"].tolist() == pytest.approx(ages.mean().tolist())
    value = ages.max().max()
    assert (run.summary["top"], run.summary["never"]) == (value, None)
    assert f"  T        {value} slots\n" in shown
    head, row, *_ = cli("-m", *RUN, "hydra/launcher=basic").splitlines()[1:]
    assert row[head.index(" T ") :].split()[0] == str(value)

    cli("plot", "all")
    out = tmp_path / "all/figures"
    assert [row["top"] for row in read_rows(out / "results.csv")] == [f"{value:.1f}", ""]
    assert [row["top"] for row in read_rows(out / "run_top_by_e_max_watts.csv")] == [f"{value:.1f}"]
    assert not list(out.glob("*never*"))
    for name in ("results.tex", "report.html"):
        text = (out / name).read_text()
        assert "Top AoI" in text and " nan" not in text and ">nan" not in text


WEIGHTS, CYCLES = np.array([5, 1, 2]), np.array([500, 1000, 2000])
UNLIKE = ("system.weights=[5,1,2]", "system.cycles_per_bit=[500,1000,2000]")


def from_device_trace(rows, limit):
    """Each metric of some rows."""
    local = rows.cpu_hz * 0.01 / CYCLES[rows.device]
    sent = rows.bandwidth_hz * 0.01 * np.log2(1 + rows.tx_power_w * rows.channel_gain / 1e-11)
    served, ages = np.minimum(local + sent, rows.remaining_bits), np.sort(rows.aoi)
    return {
        "peak_aoi_tail": rows.aoi[rows.ends].mean(),
        "aoi_p95_tail": np.percentile(ages, 95, method="inverted_cdf"),
        "aoi_p99_tail": np.percentile(ages, 99, method="inverted_cdf"),
        "violation_tail": (ages > limit).mean(),
        "offloaded_share_tail": (served * sent / (local + sent)).sum() / served.sum(),
    }


@pytest.mark.parametrize("keep", ["all", "policy"])
def test_every_metric_agrees_with_the_device_trace_before_and_after_extending(cli, keep):
    keys = "record.per_device=true", "metrics.aoi_limit=2", "system.bandwidth_hz=3e5"
    dpds.run(*RUN[:2], *UNLIKE, *keys, "slots=301", f"checkpoint.keep={keep}", out="run")
    runs = [dpds.load("run")]
    for table in ("devices", "aoi_distribution"):
        getattr(runs[0], table)  # read before they change
    cli("resume", "run", "slots=450")
    runs.append(dpds.load("run"))
    # One slot more, as a task has ended if the next queue is shorter than the arrivals make it.
    rows = dpds.run(*RUN[:2], *UNLIKE, *keys, "slots=451").device_trace
    after = rows.groupby("device").queue.shift(-1)
    rows["ends"] = after < rows.queue + (rows.arrival_bits > 0)
    for run, slots in zip(runs, (301, 450), strict=True):
        tail = rows[rows.slot.between(slots // 2, slots - 1)]
        means = tail.groupby("device").aoi.mean()
        expected = from_device_trace(tail, 2) | {
            "worst_aoi_tail": means.max(),
            "weighted_aoi_tail": (WEIGHTS * means).sum() / WEIGHTS.sum(),
        }
        assert {key: run.summary[key] for key in expected} == pytest.approx(expected, rel=1e-10)
        assert 0.02 < min(expected["violation_tail"], 1 - expected["offloaded_share_tail"]) < 0.98
        each = pd.DataFrame([from_device_trace(own, 2) for _, own in tail.groupby("device")])
        np.testing.assert_allclose(run.devices[each.columns], each, rtol=1e-10)
        ages, shares = run.aoi_distribution.to_numpy().T
        assert shares.tolist() == [(tail.aoi > age).mean() for age in ages]
        assert ages[-2] < tail.aoi.max() <= ages[-1]


def test_a_device_that_ends_no_task_has_no_peak():
    run = dpds.run(*RUN, "system.cpu_max_hz=[0,2e9,2e9]", "system.tx_power_max_w=[0,0,1]")
    assert run.devices.peak_aoi_tail.isna().tolist() == [True, False, False]
    np.testing.assert_array_equal(run.devices.offloaded_share_tail[:2], [np.nan, 0])
    assert run.summary["peak_aoi_tail"] >= 1


def span_of(ages, path):
    rows = np.zeros(len(ages), ledger_row(ages.shape[1]))
    rows["aoi"] = ages
    rows.tofile(path)
    return Span(path, SimpleNamespace(num_devices=ages.shape[1]), 0, len(ages))


@pytest.mark.parametrize("highest_age", [0, 1, 255, 256, 70_000, 2**32 - 1])
def test_percentiles_and_the_distribution_are_exact_at_any_age(tmp_path, monkeypatch, highest_age):
    monkeypatch.setattr(ledgers, "_CHUNK_BYTES", 3000)
    rng = np.random.default_rng(highest_age)
    for slots in (1, 7, 200):
        ages = (highest_age * rng.random((slots, 3)) ** [0.01, 1, 6]).astype(int)
        ages[0, 0] = highest_age
        span = span_of(ages, tmp_path / "ledger")
        for percent in (1, 50, 95, 99, 100):
            each = np.percentile(ages, percent, axis=0, method="inverted_cdf")
            pooled = np.percentile(ages, percent, method="inverted_cdf")
            assert span.percentile(percent).tolist() == each.tolist()
            assert span.percentile(percent, pooled=True).tolist() == [pooled]
        levels, shares = metrics.age_distribution(span)
        assert shares.tolist() == [(ages > level).mean() for level in levels]
        assert shares[-1] == 0 and len(levels) < 600


def test_memory_stays_flat_while_a_device_starves(tmp_path, monkeypatch):
    monkeypatch.setattr(ledgers, "_CHUNK_BYTES", 50_000)
    peaks = []
    for slots in (10_000, 200_000):
        span = span_of(np.arange(slots)[:, None], tmp_path / "ledger")
        tracemalloc.start()
        assert span.percentile(99) == slots * 99 // 100 - 1
        metrics.age_distribution(span)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < 1.5 * peaks[0]


def test_each_mean_has_its_own_floor_and_bound(cli, tmp_path, monkeypatch):
    monkeypatch.setattr("dpds.report.figures.sheet.Sheet.render", lambda sheet: (b"", b""))
    system = "system.num_devices=2", "system.arrivals.rate=[0.1,0.5]", "system.bandwidth_hz=7e5"
    weights = "system.weights=[3,1]"
    assert "weighted" not in cli("bound", *system, "hydra.run.dir=plain")
    shown = cli("bound", *system, weights, "hydra.run.dir=all/bound")
    plain, both = (files.read_json(tmp_path / n / "bound.json") for n in ("plain", "all/bound"))
    assert both["aoi_lower_bound"] == plain["aoi_lower_bound"]
    assert (both["aoi_floor"], both["weighted_aoi_floor"]) == pytest.approx((0.3, 0.2))
    bound = both["weighted_aoi_lower_bound"]
    assert 0.2 < bound < 0.9 * both["aoi_lower_bound"]
    assert f"weighted AoI below {int(bound * 1e4) / 1e4:.4f} slots (floor 0.2000)" in shown

    shown = cli(RUN[0], *system, weights, "slots=40", "hydra.run.dir=all/run")
    assert f"slots; floor 0.200, lower bound {bound:.3f}\n" in shown
    assert "Weighted" not in cli(RUN[0], *system, "slots=40", "hydra.run.dir=equal")
    for folder in ("all", "equal"):
        cli("plot", folder)
        page = (tmp_path / folder / "figures/report.html").read_text()
        assert ("Weighted bound" in page) == (folder == "all")
    (row,) = read_rows(tmp_path / "all/figures/results.csv")
    assert [float(row[key]) for key in summaries.BOUNDS] == [both[key] for key in summaries.BOUNDS]

    # Format 1 had the weighted bound under the plain one's key.
    old = {k: v for k, v in both.items() if not k.startswith("weight")} | {"aoi_lower_bound": bound}
    files.write_json(tmp_path / "all/bound/bound.json", old | {"format_version": 1})
    cli("plot", "all")
    (row,) = read_rows(tmp_path / "all/figures/results.csv")
    assert [row[key] for key in (*summaries.BOUNDS, "infeasible")] == ["", str(bound), "False"]


def test_the_receivers_metrics_agree_with_the_devices_tables_and_lead_where_asked(cli):
    world = "system=status_updates", "system/link=erasure", "system.queue.carry_over=true"
    keys = *RUN[:2], *world, *UNLIKE, "system.bandwidth_hz=3e5", "record.per_device=true"
    shown = cli(*keys, "slots=300", "hydra.run.dir=run")
    run = dpds.load("run")
    rows = pd.read_csv(run.folder / files.DEVICE_OUTCOMES).query("slot >= 150")
    means = rows.groupby("device").receiver_aoi.mean()
    born = (run.device_trace.query("slot >= 150").arrival_bits > 0).sum()
    expected = {
        "receiver_aoi_tail": means.mean(),
        "weighted_receiver_aoi_tail": (WEIGHTS * means).sum() / WEIGHTS.sum(),
        "receiver_peak_aoi_tail": rows.query("delivered > 0").receiver_aoi.mean(),
        "dropped_share_tail": rows.dropped.sum() / born,
        "receiver_aoi_p95_tail": np.percentile(rows.receiver_aoi, 95, method="inverted_cdf"),
        "receiver_aoi_p99_tail": np.percentile(rows.receiver_aoi, 99, method="inverted_cdf"),
        "receiver_violation_tail": (rows.receiver_aoi > 5).mean(),
        "worst_receiver_aoi_tail": means.max(),
    }
    assert {key: run.summary[key] for key in expected} == pytest.approx(expected, rel=1e-10)
    assert run.devices.receiver_aoi_tail.tolist() == pytest.approx(means.tolist())
    ages, shares = run.aoi_distribution.to_numpy().T
    assert shares.tolist() == [(rows.receiver_aoi > age).mean() for age in ages]
    assert expected["receiver_violation_tail"] > run.summary["violation_tail"] + 0.1
    assert 0.02 < (dropped := expected["dropped_share_tail"]) < 0.98
    assert (run.summary["objective"], run.summary["aoi_floor"]) == ("receiver_age", None)
    first = shown.partition("second half.\n")[2].splitlines()[0]
    assert first.startswith(f"  Receiver tail {means.mean():.3f}")
    assert first.endswith(f"{dropped:.1%} dropped")
    table = cli("-m", *keys, "slots=300", "hydra/launcher=basic").splitlines()
    head = next(line for line in table if line.startswith("job"))
    assert head.index("receiver AoI") < head.index("dropped") < head.index("AoI tail")
    assert table[table.index(head) + 1][head.index("dropped") :].startswith(f"{dropped:.4g}")


def test_a_report_leads_with_the_objective_and_puts_the_share_dropped_beside_it():
    dropping = {"dropped_share_tail": 0.2}
    names = summaries.reported(dropping | {"objective": "receiver_age"}, weighted=True)
    assert names[:3] == ["receiver_aoi_tail", "weighted_receiver_aoi_tail", "dropped_share_tail"]
    assert names[3:] == summaries.reported(weighted=True)
    assert summaries.reported(dropping)[1:3] == ["aoi_tail", "dropped_share_tail"]


def test_a_queue_that_drops_without_saying_so_shows_its_share_and_has_no_floor(cli, sheets):
    @dataclass
    class Forgetful(Queue):
        breaks = dpds.Departure.OTHER_ORDER

        def keep(self, device, tasks):
            return sorted(tasks, key=lambda task: task.age)[:1]

    slow = {"queue": Forgetful, "e_max_watts": 3e-4, "bandwidth_hz": 1e5}
    run = dpds.run(*RUN, system=slow, out="run")
    share = run.summary["dropped_share_tail"]
    assert share > 0.3 and run.summary["drops"] and run.summary["aoi_floor"] is None
    assert f"no floor is proved; {share:.1%} dropped" in job_report(run.summary, run.folder)
    # As the last release left it.
    files.write_json(run.folder / files.SUMMARY, run.summary | {"drops": False, "aoi_floor": 0.3})
    cli("plot", "run")
    page = (run.folder / "figures/report.html").read_text()
    assert "Share dropped" in page and "Floor" not in page
    assert sheets[1].labels[0].startswith(f"Lyapunov, {share:.0%} dropped")


def test_dropping_tasks_from_before_the_tail_gives_no_share_above_one(no_warnings):
    nothing_is_served = "system.cpu_max_hz=0", "system.tx_power_max_w=0"
    arrivals = "system/arrivals=periodic", "system.arrivals.rate=[0.1,0.25,1]"
    keys = *nothing_is_served, *arrivals, "system.queue.deadline_slots=5"
    run = dpds.run(*RUN[:2], *keys, "slots=10")  # device 0 drops a task in the tail, and gets none
    assert run.devices.dropped_share_tail.tolist() == [1, 1, 1]
    assert run.summary["dropped_share_tail"] == 1


def test_what_leads_and_its_caveats_are_declared_in_one_place(cli, sheets, monkeypatch):
    def squared(span):
        return 100 + span.mean("aoi", lambda ages: ages.astype(float) ** 2)

    for metric in (
        metrics.Metric("cost_tail", "", "Cost", "Cost, tail mean", squared),
        metrics.Metric("most", "", "Most", "Most", overall=lambda span: 1e6),
        metrics.Metric("idle", "", "Idle", "Idle", overall=lambda span: 0.25, caveat="idle"),
    ):
        monkeypatch.setitem(metrics.METRICS, metric.name, replace(metric, reported=False))
    cost = {"plain": "cost_tail", "weighted": "cost_tail", "noun": "cost", "ceiling": "most"}
    monkeypatch.setattr(summaries, "_HEAD_AGE", summaries.leading()._replace(**cost))
    serial = "hydra/launcher=basic"
    words = "--systems", "bursts", "--rivals", "random_actions", "seed=0", "slots=60", serial
    assert "Weighted tail cost" in cli("benchmark", RUN[0], *words, "--out", "a")
    runs = pd.read_csv("a/runs.csv")
    assert (runs.charged_aoi >= runs.cost_tail).all() and runs.cost_tail.min() > 100

    run = dpds.load(f"a/{runs.folder[0]}")
    first = job_report(run.summary, run.folder).splitlines()[1]
    assert first == f"  Cost     tail {run.summary['cost_tail']:.4g}; 25.0% idle"
    assert re.search("status +cost +idle", cli("-m", *RUN, serial))
    cli("plot", "a")
    assert "<th>Seeds</th><th>Cost</th><th>Idle</th>" in Path("a/figures/report.html").read_text()
    (tradeoff,) = (sheet for sheet in sheets if sheet.axes.get_ylabel() == "Cost, tail mean")
    assert tradeoff.labels[0].startswith("Lyapunov, 25% idle")
