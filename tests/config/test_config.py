from pathlib import Path

import pytest

from dpds.config.campaign import plan_campaign
from dpds.config.compose import Composer
from dpds.config.plan import plan
from dpds.core.errors import DpdsError
from tests.support import LEARNERS, ROOT, config


@pytest.mark.parametrize(
    ("words", "advice"),
    [
        ("N=20", "Did you mean system.num_devices?"),
        ("system.E_max=0.2", "Did you mean system.e_max_watts?"),
        ("T=100", "Did you mean slots?"),
        ("system.num_device=3", "Did you mean system.num_devices?"),
        ("num_devices=3", "Did you mean system.num_devices?"),
        ("+typo=1", "Unknown key typo"),
        ("+agent.hinges=true", "Did you mean agent.hinge?"),
        ("-m agent=fpds,lyapunov agent.vv=1", "Unknown key agent.vv"),
        ("agent=dpsd", "Did you mean dpds?"),
        ("experiment=benchmark", "Did you mean benchmarks?"),
        ("system.channel=rician", "Write system/channel=rician"),
        ("plto", "Did you mean plot?"),
        ("sweep quik", "Did you mean quick?"),
        ("slots=0", "slots must be a whole number that is at least 1"),
        ("slots=2.5", "slots must be a whole number"),
        ("slots=true", "slots must be a whole number"),
        ("seed=-1", "seed must be"),
        ("system.e_max_watts=nan", "system.e_max_watts must be a finite number"),
        ("system.noise_w=inf", "system.noise_w must be a finite number"),
        ("system.arrivals.rate=1.5", "at most 1"),
        ("system.arrivals.size_min_bits=6e4", "The size range is empty"),
        ("system/arrivals=bursty system.arrivals.rate=0.89", "can be at most 0.818"),
        ("system.e_max_watts=[0.1,0.2]", "lists 2 values, but system.num_devices is 15"),
        ("agent.backend=fast", "one of auto, torch, fused"),
        ("agent.lambda_init=1e9", "above agent.lambda_max"),
        ("agent=replay", "agent.path needs a value"),
        ("agent=replay agent.path=nowhere.csv", "there is no file"),
        ("agent._target_=nowhere.Class", "cannot import nowhere.Class"),
        ("agent._target_=pathlib.Path", "must be a subclass"),
        ("seed=0,1", "Add -m"),
        ("-m seed=range(3,3)", "no list of values"),
        ("-m seed=0,1 hydra.sweep.subdir=same", "a folder of its own"),
        ("-m agent=fpds system.num_devices=3,0", "system.num_devices must be"),
        ("slots=(", "Cannot read"),
        ("slots=${nowhere}", "nowhere"),
        ("system.num_devices=10000000", "GB of memory"),
        ("benchmark agent=dpds system.num_devices=1000000000", "A system of 1,000,000,000 devices"),
        ("agent=pds agent.age_levels=1e9", "_levels"),
        ("agent.lr=1", "Did you mean agent.actor_lr or agent.critic_lr?"),
        ("agent=mine", "For your own DIR/agent/mine.yaml, add --config-dir DIR"),
        ("agent=lyapunov slots=1e12", "on 1 of this machine's cores, and at least"),
        ("-m agent=lyapunov slots=1e12 seed=0,1", "TB of files"),
        ("agent=lyapunov hydra.output_subdir=null", "hydra.output_subdir must stay"),
        ("agent=lyapunov hydra.verbose=3", "hydra.verbose must be"),
        ("agent=lyapunov hydra.job.env_copy=[NO_SUCH]", "env_copy: the environment has no 'NO_SU"),
        ("agent=lyapunov +hydra.callbacks.x._target_=no.Such", "hydra.callbacks.x: "),
        ("-m agent=lyapunov +hydra.callbacks.x._target_=no.Such", "hydra.callbacks.x: "),
        ("agent=lyapunov hydra.job_logging.root.level=LOUD", "hydra.job_logging: "),
        ("-m seed=${hydra:job.num}", "Read HydraConfig.get().job.num"),
        ("--run -m", "not both"),
        ("--run experiment=benchmarks agent=lyapunov", "Drop --run"),
        ("--resolve", "needs --cfg"),
        ("--cfg job seed=0,1", "Add -m"),
        ("--cfg job -p nothing", "has no nothing"),
        ("-sc install=csh", "bash, zsh or fish"),
        ("-cp nowhere", "--config-path: there is no folder"),
        ("resume nowhere", "holds no run"),
        ("evaluate nowhere", "holds no run"),
    ],
)
def test_bad_input_gets_one_message_and_leaves_nothing(cli, tmp_path, words, advice):
    output = cli(*words.split(), code=2)
    assert advice in output
    assert output.count("\n") == 1
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("words", [[], ["-m", "seed=0,1"]])
def test_cuda_without_a_gpu(cli, monkeypatch, tmp_path, words):
    monkeypatch.setattr("torch.cuda.is_available", lambda: False)
    output = cli("device=cuda", *words, code=2)
    assert ("no CUDA device" in output, output.count("\n")) == (True, 1)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("words", [["agent=npds"], ["-m", "agent=npds,lyapunov"]])
def test_cuda_for_agents_that_cannot_use_it(cli, tmp_path, words):
    assert "device=cuda would have no effect on npds" in cli("device=cuda", *words, code=2)
    assert not list(tmp_path.iterdir())


def test_a_forgotten_config_dir_is_found(cli, tmp_path):
    (tmp_path / "work/mine/agent").mkdir(parents=True)
    (tmp_path / "work/mine/agent/own.yaml").touch()
    assert cli("agent=own", code=2).endswith("add --config-dir work/mine\n")


@pytest.mark.parametrize(
    ("words", "count"),
    [
        ("agent=dpds", 0),
        ("experiment=benchmarks agent=dpds", 0),
        ("agent=dpds agent.critic_lr=1e-9", 1),
        ("-m agent.critic_lr=0.1,0.2", 1),
        ("experiment=tuned", 1),
        ("sweep own.yaml --dry-run", 1),
    ],
)
def test_an_agents_notice_is_printed_once(cli, tmp_path, monkeypatch, words, count):
    def stop(*arguments):
        raise KeyboardInterrupt

    for name in ("jobs.start", "multi.multirun.start", "estimate.forecast"):
        monkeypatch.setattr(f"dpds.runs.{name}", stop)
    (tmp_path / "experiment").mkdir()
    (tmp_path / "experiment/tuned.yaml").write_text("# @package _global_\nagent: {critic_lr: 0.5}")
    (tmp_path / "own.yaml").write_text("runs: [{agent.critic_lr: '0.1,0.2'}]")
    output = cli(*words.split(), "--config-dir", ".", code=130)
    assert output.count("agent.critic_lr cannot change the policy") == count


def test_numbers_take_their_proper_types():
    checked = config("slots=1e5", "system.e_max_watts=1")
    assert (repr(checked["slots"]), repr(checked["system"]["e_max_watts"])) == ("100000", "1.0")


def test_every_agent_and_system_composes():
    agents = {path.stem for path in (ROOT / "conf/agent").glob("*.yaml")}
    assert agents >= {*LEARNERS}
    for name in agents - {"replay", "external"}:  # which need a file
        assert config(f"agent={name}")["agent"]["name"] == name
    assert config("system=dense")["system"]["num_devices"] == 100
    assert config("system=low_power")["system"]["e_max_watts"] == 0.005


@pytest.mark.parametrize(
    ("words", "runs", "bounds"),
    [
        ("experiment=lambda_init", 4, 0),
        ("experiment=benchmarks seed=0,1,2", 12, 0),
        ("experiment=ddpg", 2, 0),
        ("experiment=num_devices agent=dpl", 11, 0),
        ("experiment=energy_budget agent=coo", 11, 0),
        ("experiment=ablation", 13, 0),
        ("experiment=frontier agent=fpds,lyapunov", 16, 8),
        ("experiment=frontier agent=fpds system.num_devices=15,20", 6, 6),
        ("experiment=frontier agent=fpds system.num_devices=3", 5, 5),
        ("experiment=lambda_init,ablation", 16, 0),
        ("experiment=frontier agent=random system.num_devices=3 system.queue.capacity=1", 5, 0),
    ],
)
def test_experiments_have_their_grids(words, runs, bounds):
    tasks = [job.config["task"] for job in plan(Composer(), [words.split()]).jobs]
    assert (tasks.count("run"), tasks.count("bound")) == (runs, bounds)


def test_a_bound_that_is_not_proved_is_left_out_or_refused_before_any_job(cli):
    words = "-m", "system/channel=rayleigh,correlated", "hydra.sweep.dir=all"
    (note,) = plan(Composer(), [[*words[1:], "experiment.bound=true"]], multirun=True).notes
    assert note.startswith("Some runs get no lower bound. The bound assumes independent")
    assert "The bound assumes independent" in cli("bound", *words, code=2)
    assert not Path("all").exists()


@pytest.mark.parametrize("name", ["quick", "standard", "paper"])
def test_a_campaign_covers_every_experiment(name):
    jobs = plan_campaign(Composer(), name, ["seed=0", "agent=dpds"]).jobs
    covered = {experiment for job in jobs for experiment in job.experiments}
    every = {path.stem for path in (ROOT / "conf/experiment").glob("*.yaml")}
    assert covered >= every - {"as_released"}  # which is in the campaign `published`
    assert max(len(job.experiments) for job in jobs) >= 4
    assert any(job.config["record"]["per_device"] for job in jobs)


def test_a_campaigns_own_keys_skip_the_agents_that_the_user_chooses():
    def agents(name, *words):
        jobs = plan_campaign(Composer(), name, ["seed=0", *words]).jobs
        jobs = [job for job in jobs if job.config["task"] == "run"]
        return {(j.config["agent"]["name"], j.config["agent"].get("train_critic")) for j in jobs}

    chosen = agents("standard", "experiment=benchmarks", "agent=dpds,dpds_steered,fpds")
    assert chosen == {("dpds", False), ("dpds_steered", True), ("fpds", None)}
    assert agents("standard", "experiment=ddpg") == {("addpg", True), ("dddpg", True)}
    Path("own.yaml").write_text("runs: [{agent: pds, agent.start: age}]")
    assert agents("own.yaml", "agent=max_age") == {("max_age", None)}
    for typed in ("agent.start", "agent.strat"):
        with pytest.raises(DpdsError, match=typed):
            agents("own.yaml", "agent=max_age", f"{typed}=age")
    Path("own.yaml").write_text("runs: [{agent: pds, agent.strat: age}]")
    with pytest.raises(DpdsError, match="strat"):
        agents("own.yaml")


EXPERIMENT = "# @package _global_\n# Größe\nslots: 77\n"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_yaml_as_windows_saves_it(tmp_path, encoding):
    (tmp_path / "experiment").mkdir()
    (tmp_path / "experiment/mine.yaml").write_bytes(
        EXPERIMENT.replace("\n", "\r\n").encode(encoding)
    )
    assert plan(Composer(tmp_path), [["experiment=mine"]]).jobs[0].config["slots"] == 77


@pytest.mark.parametrize(
    ("text", "advice"),
    [
        ("defaults:\n  - fpds\n\tbeta: 1\n", "mine.yaml, line 3"),
        ("defaults: [fpds]\nbeta: 0.1\nbeta: 0.2\n", "duplicate key beta"),
        ("defaults: [fpds, _self_]\nbeta: 0,1\n", "agent.beta must be"),
        ("defaults: [fpsd]\n", "fpsd"),
        ("beta: 0.1\n", "no _target_"),
    ],
)
def test_a_broken_yaml_file_is_named(cli, tmp_path, text, advice):
    (tmp_path / "agent").mkdir()
    (tmp_path / "agent/mine.yaml").write_text(text)
    assert advice in cli("--config-dir", tmp_path, "agent=mine", code=2)


def test_a_users_variant_of_our_agent_goes_by_its_own_name(tmp_path):
    (tmp_path / "agent").mkdir()
    (tmp_path / "agent/mine.yaml").write_text("defaults: [fpds, _self_]\nbeta: 0.1\n")
    assert plan(Composer(tmp_path), [["agent=mine"]]).jobs[0].config["agent"]["name"] == "mine"
