import copy
from dataclasses import dataclass

import numpy as np
import pytest
import torch

import dpds
from dpds.agents.shared import actor, backlog, value
from dpds.agents.shared.agent import SharedDPDS
from dpds.agents.shared.plans import Radio, sending_cost, silent_cost
from dpds.agents.shared.records import CONTEXT, as_tensors
from dpds.agents.slot.optimiser import SlotOptimiser
from dpds.system.arraymath import library
from dpds.system.departures import Departure
from dpds.system.links import Link
from dpds.system.servers import Server
from dpds.system.types import State
from dpds.tools import energy_j, expected_bits
from tests.support import build, play

CROWDED = "agent=dpds_shared", "system.num_devices=6", "system.bandwidth_hz=1.5e6"
# A budget that never binds holds λ at its floor, so that AoI + λ·E compares two agents.
PRICE = 2000.0
FIXED_PRICE = "system.e_max_watts=100", f"agent.price_floor={PRICE}"
SHORT = "agent=dpds_shared", "system.num_devices=3", "agent.memory_size=200", "agent.batch_size=30"


def average_cost(world, agent):
    aoi, power_w = (values[500:] for values in play(world, agent, 1000))
    return aoi.mean() + PRICE * world.system.slot_s * power_w.mean()


@pytest.fixture(scope="module")
def learnt():
    world, agent = build(*CROWDED, *FIXED_PRICE)
    return world, agent, average_cost(world, agent)


@pytest.mark.parametrize("frozen", ["actor_lr", "critic_lr"])
@pytest.mark.learning
def test_each_network_learns_something_that_matters(learnt, frozen):
    assert average_cost(*build(*CROWDED, *FIXED_PRICE, f"agent.{frozen}=0")) > 1.1 * learnt[2]


def test_its_actions_cost_about_as_little_as_the_slot_optimisers(learnt):
    world, agent, _ = learnt
    world, system, served = copy.deepcopy(world), agent.system, np.linspace(0, 1, 25)
    optimiser, costs = SlotOptimiser(system, len(served), swaps=True), np.zeros(2)
    for _ in range(200):
        state, own = world.state, agent.act(world.state)
        now = agent.memory.row(agent.price_rule.slots)[0]
        optimiser.bits[:] = state.remaining_bits[:, None] * served
        left = now["left"][:, None] * (1 - served)
        optimiser.value[:] = value.unfinished(now["curve"].T[..., None], left)
        optimiser.counts[:] = np.where(state.queue > 0, len(served), 1)
        for k, action in enumerate(
            [own, optimiser.solve(agent.energy_prices(), state.channel_gain)]
        ):
            bits = expected_bits(system, action, state.channel_gain, state.remaining_bits)
            later = value.unfinished(
                now["curve"].T, (state.remaining_bits - bits) / now["task_bits"]
            )
            costs[k] += (agent.energy_prices() * energy_j(system, action) + later).sum()
        world.step(own)
    assert costs[0] == pytest.approx(costs[1], rel=0.02)


def test_renaming_the_devices_renames_the_action(learnt):
    _, fresh = build(*CROWDED, *FIXED_PRICE)  # its running averages are the same for all
    fresh.load_state_dict(learnt[1].policy_dict())
    ages, order = np.array([1, 0, 4, 2, 7, 3]), np.array([3, 5, 0, 1, 4, 2])
    bits, gain = np.array([3e4, 0, 2e4, 9e3, 4e4, 25e3]), np.array([9, 5, 30, 1, 8, 2]) * 1e-10

    def act(order):
        age = ages[order]
        state = State(
            bits[order], age, np.minimum(age, 1), gain[order], head_aoi=age, newest_aoi=age
        )
        return np.array(fresh.act(state))

    plain = act(np.arange(6))
    assert np.count_nonzero(plain[2]) > 1
    assert act(order) == pytest.approx(plain[:, order], rel=1e-3)


@pytest.mark.parametrize("link", ["system/link=erasure", "system.link.noise_w_per_hz=5e-18"])
def test_the_actors_gradient_and_costs(link):
    world, agent = build(*CROWDED, link)
    play(world, agent, 40)
    records, price = agent.near(agent.memory.rows(np.arange(20, 38)))
    weights, flat = agent.actor.parameters, next(agent.actor.network.parameters())
    (gradient,) = torch.autograd.grad(agent.cost_to_go(records, price), flat)
    step, losses = 3e-3 * gradient / gradient.norm(), []
    for move in (step, -2 * step):
        weights += move
        losses.append(agent.cost_to_go(records, price).item())
    assert losses[0] - losses[1] == pytest.approx(2 * float(gradient @ step), rel=0.02)

    # What torch differentiates is what the kernels act on.
    agent.actor.track(1.0)
    plans, devices = agent.policy.propose(records, price), as_tensors(records)
    plan, busy = (
        actor.trained_plans(agent.actor.trained(), records, devices, price),
        records["left"] > 0,
    )
    sending = sending_cost(devices, plan, agent.policy.radio.transmit(devices, plan))
    for name, cost in {"silent_cost": silent_cost(devices, plan), "sending_cost": sending}.items():
        assert plans[name][:, busy] == pytest.approx(cost.detach().numpy()[:, busy], rel=1e-3)


@pytest.mark.parametrize(
    "queue",
    [
        "queue.capacity=3",
        "queue.deadline_slots=3",
        "/queue=block",
        "/queue=preempt",
        "/queue=newest",
    ],
)
def test_a_replayed_slot_leads_to_the_simulators_next_queue(queue):
    # With at most two tasks behind the head, the age of the next one is known exactly.
    choice = f"system{queue}" if queue[0] == "/" else f"system.{queue}"
    frozen = "agent.actor_lr=0", "agent.critic_lr=0"
    busy = "system.objective=receiver_age", "system.arrivals.rate=0.6"
    world, agent = build(*CROWDED, *frozen, *busy, choice)
    left = []
    for _ in range(100):
        step = world.step(agent.act(world.state))
        left.append(
            (step.state.remaining_bits - step.served_bits) / agent.observer.traffic.mean_bits
        )
        agent.learn(step)
    now, real = agent.memory.rows(np.arange(99)), agent.memory.rows(np.arange(1, 100))
    replayed, known = np.zeros_like(real), now["waiting"] <= 1
    backlog.advance(now, np.array(left[:99], np.float32), agent.system, replayed)
    for name in ("waiting", "receiver_age", "newest_age"):
        assert np.array_equal(replayed[name], real[name])
    assert np.array_equal(replayed["head_age"][known], real["head_age"][known])
    assert real["head_age"].max() > 1


@dataclass
class CodingGap(Link):
    """It needs five times Shannon's power."""

    breaks = Departure.OTHER_RATE

    def sent_bits(self, tx_power_w, bandwidth_hz, gain, wanted_bits):
        return super().sent_bits(tx_power_w / 5, bandwidth_hz, gain, wanted_bits)


@pytest.mark.parametrize("array", [np.array, torch.tensor])
def test_the_power_for_some_bits_is_that_of_the_users_link(array):
    system = build(*SHORT)[1].system
    link = CodingGap(system=system.without_parts(), rng=np.random.default_rng(0))
    bits, band_hz, gain = array([1e3, 2e4, 5e4]), array([1e6, 1e6, 1e6]), array([1e-9, 1e-8, 1e-7])
    power_w = Radio(system._replace(link=link)).power_for(bits, band_hz, gain)
    exact_w = 5 * library(bits).expm1(bits / 1e4 * np.log(2)) * system.noise_w / gain
    assert ((power_w >= exact_w) & (power_w < 1.02 * exact_w)).all()


@dataclass
class CoinToss(Link):
    breaks = Departure.LOSSES

    def success_chance(self, tx_power_w, bandwidth_hz, gain, sent_bits):
        return 0.5


def test_a_link_may_give_one_chance_for_all_devices(cli):
    erasure = "system/link=erasure", "system.link.success=0.5"
    ours = dpds.run(*SHORT, *erasure, "slots=60")
    users = dpds.run(*SHORT, "slots=60", system={"link": CoinToss})
    assert users.trace["aoi"].tolist() == ours.trace["aoi"].tolist()


def test_the_value_starts_from_its_first_factors(cli):
    factors = np.arange(1, 13) / 10
    agent = build(*SHORT, f"agent.first_factors={factors.tolist()}")[1]
    start = value.weights(agent.critic.averaged, np.zeros(CONTEXT, np.float32))
    assert start[:12] == pytest.approx(factors, rel=0.03)
    assert "agent.first_factors has 2 numbers" in cli(*SHORT, "agent.first_factors=[1,2]", code=2)


def test_it_keeps_to_the_senders_and_leaves_nothing_waiting_at_the_server():
    server = "system/server=shared", "system.server.cpu_hz=4e9"
    world, agent = build(
        "agent=dpds_shared", "system.num_devices=6", "system.max_senders=2", *server
    )
    senders, sent_bits = [], []
    for _ in range(100):
        step = world.step(agent.act(world.state))
        agent.learn(step)
        assert not step.next_state.server_bits.any()
        senders.append(np.count_nonzero(step.action.tx_power_w))
        sent_bits.append(step.outcome.sent_bits.sum())
    assert max(senders) == 2
    assert max(sent_bits) == pytest.approx(4e4, rel=0.01)


def test_a_server_of_unknown_speed_is_refused():
    @dataclass
    class Halving(Server):
        def compute(self, waiting_bits):
            return waiting_bits / 2

    system = build(*SHORT)[1].system
    server = Halving(system=system.without_parts(), rng=np.random.default_rng(0))
    with pytest.raises(dpds.DpdsError, match="speed_hz"):
        SharedDPDS.preflight({}, system._replace(server=server), 10)


def test_it_resumes_exactly_and_then_schedules_any_number_of_devices(cli, tmp_path):
    dpds.run(*SHORT, "slots=120", out="whole")
    dpds.run(*SHORT, "slots=75", out="halves")  # the memory holds 66 slots
    cli("resume", "halves", "slots=120")
    whole, halves = (tmp_path / name / "trace.csv" for name in ("whole", "halves"))
    assert whole.read_bytes() == halves.read_bytes()

    cli("evaluate", "whole", "system.num_devices=7", "slots=30", "hydra.run.dir=large")
    assert len(dpds.load("large").devices) == 7
    before, after = (dpds.load_agent(name).actor.target_parameters for name in ("whole", "large"))
    assert torch.equal(before, after)


@pytest.mark.parametrize("network", ["actor", "critic"])
@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_a_loss_that_is_not_finite_stops_the_run(cli, network):
    said = cli(*SHORT, "slots=60", f"agent.{network}_lr=1e38", code=2)
    assert "_loss is nan, so the agent has diverged" in said
