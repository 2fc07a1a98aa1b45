"""Users' links, queues and servers, what parts and agents declare, and what they are handed."""

import copy
import pickle
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import dpds
from dpds.config.build import World, preflight
from dpds.config.compose import Composer
from dpds.config.plan import plan
from dpds.core import files
from dpds.core.errors import DpdsError
from dpds.metrics import METRICS, Metric
from dpds.system.departures import Departure
from dpds.system.params import System
from tests.runs.single.test_resume import results
from tests.support import ROOT, config, simulator
from tests.system.plain import Plain
from tests.system.test_worlds import COUNT, random_steps

OWN = ROOT / "tests/system/own"
SMALL = ("agent=plain", "system.num_devices=3", "system.bandwidth_hz=2e6")
PARTS = ("system/link=bursts", "system/queue=leaky", "system/server=moody")
COMPOSER = Composer(OWN)


def own_world(*overrides, composer=COMPOSER):
    keys = "agent=lyapunov", f"system.num_devices={COUNT}", *overrides
    return World(plan(composer, [keys]).jobs[0].config).simulator(0)


def test_a_users_parts_resume_exactly(cli):
    keys = *SMALL, *PARTS, "record.per_device=true"
    dpds.run(*keys, "slots=140", out="cut", config_dir=OWN)
    assert "WARNING: the" not in cli("resume", "cut", "slots=300")
    whole = dpds.run(*keys, "slots=300", config_dir=OWN)
    assert results("cut") == results(whole.folder)
    assert whole.summary["dropped_share_tail"] > 0
    assert whole.summary["ignores"] == [
        *("lost transmissions", "a rate other than Shannon's", "dropped tasks"),
        *("tasks served out of order", "waiting at the server"),
    ]


@pytest.mark.parametrize("mobility", ["static", "waypoint"])
def test_a_plug_in_that_overwrites_all_that_it_is_handed_changes_no_result(mobility):
    keys = [*SMALL, *PARTS, f"system/mobility={mobility}", "slots=140", "record.per_device=true"]
    keys += ["system.weights=[1,2,3]", "system.cycles_per_bit=[500,1000,2000]"]
    careless = {"agent": "", "system.link": "Link", "system.server": "Server"}
    careless["system.channel"] = "Channel"
    if mobility == "waypoint":
        careless["system.mobility"] = "Walk"
    targets = [f"{key}._target_=own_parts.Careless{name}" for key, name in careless.items()]
    honest = dpds.run(*keys, config_dir=OWN)
    other = dpds.run(*keys, *targets, "+agent.sizes=[1,2]", config_dir=OWN)
    assert results(other.folder) == results(honest.folder)
    assert other.config["agent"]["sizes"] == [1, 2]


def test_a_metric_that_overwrites_its_system_changes_no_other_number(monkeypatch):
    def careless(span):
        for values in (span.system.weights, span.system.budget_w):
            values.setflags(write=True)
            values[:] = 7
        return np.zeros(3)

    keys = *SMALL, "slots=20", "system.weights=[1,2,3]"
    honest = dpds.run(*keys, config_dir=OWN).summary
    monkeypatch.setitem(METRICS, "aoi_mean", Metric("aoi_mean", "", "", "", careless))
    other = dpds.run(*keys, config_dir=OWN).summary
    names = [*METRICS.keys() - {"aoi_mean"}, "worst_budget_ratio"]
    assert [other[name] for name in names] == [honest[name] for name in names]


def test_the_trace_has_the_receivers_age_where_it_is_the_objective():
    keys = *SMALL, "slots=40", "record.per_device=true"
    assert "receiver_aoi" not in dpds.run(*keys, config_dir=OWN).trace
    run = dpds.run(*keys, "system.objective=receiver_age", config_dir=OWN)
    each = pd.read_csv(run.folder / files.DEVICE_OUTCOMES).groupby("slot").receiver_aoi
    assert run.trace.receiver_aoi.tolist() == pytest.approx(each.mean().tolist())
    assert run.trace.receiver_aoi[20:].mean() == pytest.approx(run.summary["receiver_aoi_tail"])


def test_a_limit_on_the_senders_refuses_only_agents_that_could_pass_it(cli):
    world = "system.num_devices=2", "system.max_senders=1", "slots=1"
    lpo = config("agent=lpo", *world)
    preflight(lpo, World(lpo).system)
    assert "coo cannot run with a limit on the senders" in cli("agent=coo", *world, code=2)
    schedule = "slot,device,cpu_hz,tx_power_w,bandwidth_hz\n0,0,0,1,1e6\n0,1,0,{},1e6\n"
    for power_w, code, words in ((0, 0, "Folder"), (1, 2, "At most system.max_senders (1)")):
        Path("plan.csv").write_text(schedule.format(power_w))
        assert words in cli("agent=replay", "agent.path=plan.csv", *world, code=code)


def test_a_users_order_of_service_matches_a_plain_simulator():
    world = own_world("system/queue=leaky", "system.queue._target_=own_parts.Lcfs")
    plain, hidden = Plain(COUNT, "lcfs"), 0
    for slot, step in enumerate(random_steps(world)):
        deliveries, _ = plain.step(
            slot, step.served_bits * (1 + 1e-12), [0] * COUNT, step.arrival_bits
        )
        after = step.next_state
        ages = after.aoi, after.receiver_aoi, after.head_aoi, after.newest_aoi
        assert sorted(map(tuple, step.outcome.deliveries.tolist())) == deliveries
        assert [*zip(*ages, strict=True)] == [device.ages(slot + 1) for device in plain.devices]
        hidden += (after.aoi > after.head_aoi).sum()
    assert hidden > 50


def test_a_declaration_is_not_inherited():
    system = own_world("system.link._target_=own_parts.Halved").system
    assert system.departures == Departure.LOSSES | Departure.OTHER_RATE


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        (["system.link._target_=own_parts.Impossible"], "system.link must give .* from 0 to 1"),
        (["system/queue=leaky", "system.queue._target_=own_parts.Doubling"], "at most once"),
    ],
)
def test_a_part_that_returns_the_impossible_is_named(overrides, message):
    with pytest.raises(DpdsError, match=message):
        list(random_steps(own_world(*overrides)))


def test_an_agent_is_marked_or_refused_by_what_it_declares(cli):
    keys = "-cd", OWN, *SMALL, "slots=10", "system.objective=receiver_age", "system/queue=block"
    shown = cli(*keys, "hydra.run.dir=marked")
    assert shown.index("plain does not allow for the receiver's age") < shown.index("seed 0")
    assert len(dpds.load("marked").summary["ignores"]) == 2
    assert "allow" not in cli(*keys, "agent._target_=own_parts.Aware", "hydra.run.dir=aware")
    assert dpds.load("aware").summary["ignores"] == []
    shown = cli("-m", *keys, "system.max_senders=3,2", "hydra.sweep.dir=none", code=2)
    assert "plain cannot run with a limit on the senders (system.max_senders)" in shown
    assert not Path("none").exists()


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ("system.link.success=0.5", "a key of system/link=erasure"),
        ("system.server.cpu_hz=1e9", "a key of system/server=shared"),
        ("system/queue=preempt system.queue.capacity=2", "a key of system/queue=fcfs"),
        ("system/link=erasure system.link.success=[1,1]", "success lists 2 values"),
        ("system/link=erasure system.link.success=1.1", "success must be"),
        ("system.queue.deadline_slots=0", "deadline_slots must be"),
        ("system.max_senders=0", "max_senders must be"),
        ("system.objective=peak", "one of head_age, receiver_age"),
    ],
)
def test_impossible_settings_are_refused_by_name(overrides, message):
    with pytest.raises(DpdsError, match=message):
        simulator(*overrides.split())


def test_the_tuples_unpack_as_their_first_fields_and_keep_the_rest_by_name():
    world = simulator(f"system.num_devices={COUNT}", "system/queue=newest", "system.max_senders=9")
    *_, step = random_steps(world, 20)
    state, system = step.state, world.system
    assert [len(record) for record in (state, step.action, step, system)] == [4, 3, 6, 10]
    for same in (
        state._replace(queue=None),
        copy.deepcopy(state),
        pickle.loads(pickle.dumps(state)),
    ):
        assert same.receiver_aoi.tolist() == state.receiver_aoi.tolist()
    assert dpds.State(*state, receiver_aoi=5).receiver_aoi == 5
    assert state._replace(receiver_aoi=5).receiver_aoi == 5
    with pytest.raises(AttributeError, match="as keywords"):
        _ = dpds.State(*state).receiver_aoi
    assert system._replace(weights=1.0).queue.rule.replaces_waiting
    assert (system.departures, System(*system).departures) == (Departure.DROPS, Departure.NONE)


def test_the_agents_link_cannot_foretell_the_losses():
    world = simulator("system/link=erasure")
    assert not np.array_equal(world.system.link.draw(0, 128), world.blocks["luck"])
    assert world.system.link.rng is not world.link.rng


def short_packet():
    return own_world("system/link=short_packet", composer=Composer(ROOT / "examples/my_link"))


def test_the_short_packet_link_gives_the_normal_approximation_and_ends_whole_tasks():
    assert len((ROOT / "examples/my_link/short_packet.py").read_text().splitlines()) < 40
    world = short_packet()
    snr, uses, bits = np.array([[1, 1, 10, 1], [100, 100, 100, 500], [80, 110, 300, 450]], float)
    chance = world.system.link.success_chance(snr, uses / 0.01, np.full(4, 1e-11), bits)
    assert 1 - chance == pytest.approx([5.471561e-2, 7.882539e-1, 6.924526e-4, 3.675121e-2], 1e-6)
    lost = expected = 0
    for step in random_steps(world):
        (cpu_hz, power_w, band_hz), state = step.action, step.state
        wanted = np.maximum(state.remaining_bits - cpu_hz * 1e-5, 0)
        sends = (power_w > 0) & (band_hz > 0) & (wanted > 0)
        assert (step.outcome.delivered + step.outcome.lost)[sends].tolist() == [1] * sends.sum()
        chance = world.system.link.success_chance(power_w, band_hz, state.channel_gain, wanted)
        lost, expected = lost + step.outcome.lost.sum(), expected + (1 - chance)[sends].sum()
    assert 20 < lost == pytest.approx(expected, abs=5)


def test_a_link_serves_torch_with_any_batch_and_finite_gradients():
    import torch

    rng = np.random.default_rng(0)
    inputs = rng.random((4, 2, 3, COUNT)) * np.reshape([1, 1e4, 1e-10, 300], (4, 1, 1, 1))
    inputs[0, 0, 0], inputs[1, 0, 1] = 0, 0
    erasure = "system/link=erasure", "system.link.success=[1,0.9,0.5,0]"
    for world in (short_packet(), own_world(*erasure, "system.link.noise_w_per_hz=1e-15")):
        link, tensors = (
            world.system.link,
            torch.tensor(inputs, dtype=torch.float32).requires_grad_(),
        )
        bits = link.expected_bits(*tensors)
        assert bits.dtype == torch.float32
        np.testing.assert_allclose(bits.detach(), link.expected_bits(*inputs), 1e-3, 1e-3)
        bits.sum().backward()
        step = np.reshape([1e-7, 0, 0, 0], (4, 1, 1, 1))
        slope = (link.expected_bits(*(inputs + step)) - link.expected_bits(*inputs)) / 1e-7
        assert tensors.grad.isfinite().all()
        np.testing.assert_allclose(tensors.grad[0, 1], slope[1], 1e-2, 1e-2)


def test_the_papers_values_of_the_new_keys_are_no_part_of_a_runs_identity():
    from dpds.core.identity import lasting_settings

    today = config("agent=lyapunov", "system/link=shannon", "system.queue.capacity=null")
    added = ("objective", "max_senders", "link", "queue", "server")
    older = today.stored | {"system": {k: v for k, v in today["system"].items() if k not in added}}
    assert lasting_settings(today) == lasting_settings(older)
    changed = lasting_settings(config("agent=lyapunov", "system.queue.capacity=3"))
    assert changed.items() - lasting_settings(today).items() == {("system.queue.capacity", 3)}


def test_the_manuals_queue_serves_its_newest_tasks_and_keeps_no_more_than_its_size():
    page = (ROOT / "docs/parts.md").read_text("utf-8")
    for name, code in re.findall(r'^```\w+ title="(.*?)"\n(.*?)^```', page, re.M | re.DOTALL):
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        Path(name).write_text(code)
    keys = "system/queue=stack", "system.queue.size=2", "system.arrivals.rate=1"
    world = own_world(*keys, composer=Composer(Path("mine")))
    for _ in range(5):
        step = world.step(dpds.Action(*np.zeros((3, COUNT))))
    state = step.next_state
    assert np.unique([state.head_aoi, state.aoi, state.queue], axis=1).tolist() == [[1], [2], [2]]
    assert step.outcome.dropped.tolist() == [1] * COUNT
