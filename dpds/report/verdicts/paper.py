"""The paper's system and agents, as shipped. They are stated here, since a user may edit conf/.

Every key of a run counts, but for those in `_IMMATERIAL`. A key that is not listed here must have
its old value from `migrations`, so list a new key only if its YAML file gives it another one.
"""

from dataclasses import replace
from typing import Any

from dpds.core import migrations
from dpds.report.loading.jobs import FROZEN, Settings, StoredRun

SLOTS = 100_000
DDPG_SLOTS = 1_000_000
EXPERIMENTS = ("lambda_init", "benchmarks", "ddpg", "num_devices", "energy_budget")

# No claim is about violations, and the critic can be skipped only where it has no effect. The
# others choose only what does the arithmetic.
_ARITHMETIC = (
    "metrics.aoi_limit",
    "agent.train_critic",
    "agent.backend",
    "agent.blas",
    "agent.device",
)
_IMMATERIAL = (*_ARITHMETIC, "agent.name", "slots")  # the length is judged apart

SYSTEM: dict[str, Any] = {
    "system.num_devices": 15,
    "system.slot_s": 0.01,
    "system.e_max_watts": 0.1,
    "system.budget_multiplier": 1.0,
    "system.cpu_max_hz": 2e9,
    "system.tx_power_max_w": 1.0,
    "system.bandwidth_hz": 2e7,
    "system.noise_w": 1e-11,
    "system.cycles_per_bit": 1000,
    "system.chip_efficiency": 1e-28,
    "system.area_m": 100,
    "system.layout_seed": 41,
    "system.gain_at_1m": 1e-3,
    "system.path_loss_exponent": 3.8,
    "system.layout._target_": "dpds.system.layout.RandomLayout",
    "system.arrivals._target_": "dpds.system.arrivals.Bernoulli",
    "system.arrivals.rate": 0.3,
    "system.arrivals.size_min_bits": 20_000,
    "system.arrivals.size_max_bits": 50_000,
    "system.channel._target_": "dpds.system.channels.Fading",
    "system.channel.k_factor": 0.0,
    "system.channel.correlation": 0.0,
}

_DPDS = {
    "_target_": "dpds.agents.deep.dpds.DPDS",
    "budget_factor": 1.0,
    "hidden_units": 128,
    "batch_size": 256,
    "buffer_size": 200_000,
    "actor_lr": 0.001,
    "critic_lr": 0.002,
    "omega": 0.005,
    "beta": None,
    "exploration": 0.0,
    "judge_statistics": "batch",
    "norm_momentum": 0.01,
    "lambda_init": 5000,
    "lambda_step": 100,
    "lambda_max": 100_000,
    "objective": "aoi",
    "hinge": True,
    "shaping": True,
    "use_cpu": True,
    "use_radio": True,
}
_DDPG = _DPDS | {
    "_target_": "dpds.agents.deep.ddpg.DDPG",
    "discount": None,
    "hidden_units": 256,
    "buffer_size": 1_000_000,
    "beta": 0.01,
    "actor_lr": 0.0001,
    "critic_lr": 0.001,
    "omega": 0.001,
    "critic_norm": False,
    "cost_scale": 0.01,
    "last_layer_scale": 0.01,
    "logit_penalty": 0.01,
    "exploration": 0.5,
    "exploration_unit": "budget",
    "exploration_slots": 500,
    "judge_statistics": "running",
    "lambda_init": 10_000,
    "lambda_step": 0,
}
_RELEASED = {"lambda_step": 0, "scale_inputs": False}
AS_RELEASED = {"dpds": "dpds_original", "dpl": "dpl_original"}  # as the authors' program has them
AGENTS: dict[str, dict[str, Any]] = {
    "dpds": _DPDS,
    "dpl": _DPDS | {"objective": "delay"},
    "dpds_original": _DPDS | _RELEASED,
    "dpl_original": _DPDS | _RELEASED | {"objective": "delay"},
    "lpo": _DPDS | {"budget_factor": 3.0, "use_radio": False, "norm_momentum": 1.0},
    "coo": _DPDS | {"budget_factor": 2.0, "use_cpu": False},
    "addpg": _DDPG | {"average_critic": "target"},
    "dddpg": _DDPG | {"discount": 0.99},
    "pds": {
        "_target_": "dpds.agents.tabular.pds.TabularPDS",
        "budget_factor": 1.0,
        "bit_levels": 50,
        "age_levels": 50,
        "queue_levels": 20,
        "gain_levels": 20,
        "max_bits": 50_000,
        "max_efficiency": 16,
        "beta_decay": 0.5,
        "epsilon": 0.0,
        "lambda_init": 0,
        "lambda_step": 100,
        "lambda_max": 100_000,
    },
}


def without_arithmetic(run: StoredRun) -> StoredRun:
    """The run without the keys that change only its rounding, so that it pools with its equals."""
    settings = {key: value for key, value in run.settings.items() if key not in _ARITHMETIC}
    return replace(run, settings=settings)


def departures(run: StoredRun, changes: Settings) -> list[str]:
    """Where a run of one of the paper's agents is not the paper's run with `changes`."""
    agent = AGENTS[run.settings["agent.name"]]
    listed = SYSTEM | {f"agent.{key}": value for key, value in agent.items()} | changes
    wanted = migrations.old_values(run.settings) | listed
    found = [
        "a frozen policy" if key == FROZEN else f"{key}={value}"
        for key, value in run.settings.items()
        if key not in _IMMATERIAL and (key not in wanted or wanted[key] != value)
    ]
    return found + [f"it predates {key}" for key in listed if key not in run.settings]
