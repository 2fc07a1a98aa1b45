"""What Hydra's manual promises of an app."""

import json
import logging
import os
import shutil
from pathlib import Path

import gymnasium
import hydra
import pytest
import yaml
from hydra._internal.sources_registry import SourcesRegistry
from hydra.core.config_store import ConfigStore
from hydra.core.hydra_config import HydraConfig
from hydra.core.utils import JobRuntime
from omegaconf import OmegaConf
from omegaconf.basecontainer import BaseContainer

import dpds
from dpds.config.compose import Composer
from dpds.config.plan import plan
from tests.support import ROOT, WITNESS, write

GLOBAL = "# @package _global_\n"


def planned(words, multirun=True):
    return plan(Composer("."), [words.split()], multirun=multirun)


def seen(folder):
    return json.loads(Path(folder, "seen.json").read_text())


def habits(tmp_path):
    diary = f"+hydra.callbacks.diary={{_target_:hydra_habits.Diary,path:'{tmp_path}/diary'}}"
    return diary, "+hydra.job.env_set.COLOUR=red", "hydra.job.chdir=true", "hydra.job.name=own"


def test_a_run_and_its_resumption_are_hydra_jobs(cli, tmp_path):
    pickled = "+hydra.callbacks.p._target_=hydra.experimental.callbacks.PickleJobInfoCallback"
    assert "an info line" in cli(*WITNESS, *habits(tmp_path), pickled, "hydra.run.dir=run")
    expected = {"colour": "red", "mode": "RUN", "num": None, "id": None, "name": "own"}
    assert seen("run") == expected | {"cwd": str(tmp_path / "run")}
    assert (Path.cwd(), os.environ.get("COLOUR")) == (tmp_path, None)
    assert (tmp_path / "run/.hydra/job_return.pickle").exists()
    stored = Path("run/.hydra/hydra.yaml").read_text()
    assert yaml.safe_load(stored)["hydra"]["runtime"]["output_dir"] == str(tmp_path / "run")

    shutil.move("run", "moved")
    cli("resume", "moved", "slots=8", "hydra.verbose=hydra_habits", "hydra.job.env_set.COLOUR=blue")
    assert seen("moved") == expected | {"cwd": str(tmp_path / "moved"), "colour": "blue"}
    log = Path("moved/own.log").read_text()
    assert (log.count("an info line"), log.count("a debug line")) == (2, 1)
    assert Path("diary").read_text() == "".join(
        f"start of seed 0 in a run\nend after {slots}\nrun over\n" for slots in (5, 8)
    )
    assert Path("moved/.hydra/hydra.yaml").read_text() == stored
    assert "cannot apply" in cli("resume", "moved", "slots=9", "hydra.run.dir=x", code=2)
    cli("evaluate", "moved", "+hydra.job.env_set.COLOUR=green", "hydra.run.dir=frozen")
    assert seen("frozen")["colour"] == "green"


@pytest.mark.parametrize("launcher", ["hydra/launcher=basic", "hydra.launcher.n_jobs=2"])
def test_the_jobs_of_a_multirun_are_hydra_jobs(cli, tmp_path, launcher):
    """And each can start a process of its own, and end it."""
    words = "-m", *WITNESS, "agent.child=true", "seed=3,4", "hydra.sweep.dir=all", launcher
    output = cli(*words, *habits(tmp_path))
    assert ("+job=" in output, "+hydra" in output) == (False, False)
    for number in range(2):
        folder = tmp_path / "all" / str(number)
        expected = {"colour": "red", "mode": "MULTIRUN", "num": number, "id": str(number)}
        assert seen(folder) == expected | {"name": "own", "cwd": str(folder)}
        assert (folder / "own.log").read_text().count("an info line") == 1
    *during, last = Path("diary").read_text().splitlines()
    starts = [f"start of seed {seed} in a multirun" for seed in (3, 4)]
    assert (sorted(during), last) == (["end after 5"] * 2 + starts, "multirun over")
    if "basic" in launcher:
        cli("resume", "all", "slots=6", "hydra.job.env_set.COLOUR=blue")
        assert seen("all/1")["colour"] == "blue"
        assert (
            "BasicLauncher" in json.loads(Path("all/jobs.json").read_text())["launcher"]["_target_"]
        )


@pytest.mark.parametrize(("name", "target"), [("basic", "Basic"), ("submitit_slurm", "Slurm")])
def test_an_experiment_chooses_its_launcher(name, target):
    write("experiment/far.yaml", f"{GLOBAL}defaults:\n  - override /hydra/launcher: {name}\n")
    write("experiment/near.yaml", f"{GLOBAL}seed: 1")
    words = "agent=lyapunov experiment=far"
    assert planned(words).launcher["_target_"].endswith(f"{target}Launcher")
    assert "Joblib" in planned(f"{words} hydra/launcher=joblib").launcher["_target_"]
    assert bool(planned(words, multirun=False).notes) == (target == "Slurm")
    with pytest.raises(dpds.DpdsError, match="one launcher"):
        planned(f"{words},near")


def test_sweeps_in_an_agents_file_apply_to_that_agent():
    sweep = "hydra: {sweeper: {params: {agent.beta: '0.1,0.2'}}}"
    write("agent/wide.yaml", f"{GLOBAL}defaults: [/agent/fpds@agent, _self_]\n{sweep}")

    def jobs(words):
        agents = (job.config["agent"] for job in planned(words).jobs)
        return [(agent["name"], agent["beta"]) for agent in agents]

    wide, (ours,) = [("wide", 0.1), ("wide", 0.2)], jobs("agent=fpds")
    assert jobs("agent=wide") == wide
    assert jobs("agent=wide,fpds") == [*wide, ours]
    assert jobs("agent=wide agent.beta=0.3") == [("wide", 0.3)]
    write("experiment/both.yaml", GLOBAL + "hydra: {sweeper: {params: {agent: 'fpds,wide'}}}")
    assert jobs("experiment=both") == [ours, *wide]


def test_override_dirname_follows_its_options():
    options = "hydra.job.config.override_dirname"
    words = f"agent=lyapunov slots=7 {options}.kv_sep=- {options}.item_sep=_ "
    words += f"{options}.exclude_keys=[seed] hydra.run.dir=${{hydra.job.override_dirname}} "
    words += "hydra.sweep.subdir=${hydra.job.override_dirname}/${seed} seed=1"
    name = "agent-lyapunov_slots-7"
    assert planned(words, multirun=False).folder == Path(name)
    assert [job.folder for job in planned(f"{words},2").jobs] == [f"{name}/1", f"{name}/2"]
    chosen = "agent=lyapunov hydra.run.dir=${hydra:runtime.choices.agent}"
    assert planned(chosen, multirun=False).folder == Path("lyapunov")


def test_the_search_path_adds_choices(tmp_path):
    write("far/agent/own.yaml", "defaults: [fpds, _self_]\nbeta: 0.25")
    (job,) = planned(f"agent=own hydra.searchpath=[file://{tmp_path}/far]").jobs
    assert job.config["agent"]["beta"] == 0.25


def test_config_path_takes_a_primary_config_and_repeats_a_run(cli):
    write("own/main.yaml", "defaults: [config, _self_]\nslots: 9")
    cli("--run", "-cp", "own", "-cn", "main", "agent=lyapunov", "hydra.run.dir=first")
    cli("-cp", "first/.hydra", "hydra.run.dir=second")
    assert len(dpds.load("first").trace) == 9
    assert dpds.load("second").trace.equals(dpds.load("first").trace)


def test_cfg_resolves_and_shows_every_job(cli):
    shown = yaml.safe_load(cli("--cfg", "hydra", "--resolve", "agent=fpds"))
    assert list(shown) == ["hydra"]
    assert shown["hydra"]["run"]["dir"].endswith("_fpds")
    assert cli("--cfg", "job", "--resolve", "-p", "agent.device") == "cpu\n"
    jobs = yaml.safe_load_all(cli("--cfg", "job", "-m", "agent=fpds,dpl", "seed=1,2"))
    assert [(job["agent"]["name"], job["seed"]) for job in jobs] == [
        (agent, seed) for agent in ("fpds", "dpl") for seed in (1, 2)
    ]
    assert "--shell-completion" in cli("--hydra-help")
    assert "hydra/launcher" in cli("--info", "defaults")


def test_shell_completion(cli, monkeypatch):
    assert "complete -o nospace" in cli("-sc", "install=bash")
    for typed, offered in [
        ("agent=ly", "agent=lyapunov"),
        ("system.num_d", "system.num_devices="),
        ("sweep quick --out x agent=fpds agent.bet", "agent.beta="),
    ]:
        monkeypatch.setenv("COMP_LINE", f"python run.py {typed}")
        assert cli("-sc", "query=bash").split() == [offered]


def test_the_users_own_hydra_app_is_left_as_it_was(tmp_path, monkeypatch):
    write("conf/layers/two.yaml", "[16, 8]")
    write("conf/app.yaml", "defaults: [{layers: two}, _self_]")
    monkeypatch.setattr("sys.argv", ["app.py", "hydra.run.dir=app", "hydra.job.name=app"])
    monkeypatch.setattr(ConfigStore.instance(), "repo", dict(ConfigStore.instance().repo))
    monkeypatch.setattr(BaseContainer, "_resolvers", dict(BaseContainer._resolvers))
    monkeypatch.setattr(logging.root, "handlers", [])
    monkeypatch.setattr(logging.root, "level", logging.root.level)
    ConfigStore.instance().store("config", {"theirs": 1})

    def state():
        sources, job = dict(SourcesRegistry.instance().types), JobRuntime().get("name")
        logs = logging.root.handlers[:], logging.root.level
        return sources, job, HydraConfig.get(), str(hydra.version.getbase()), logs

    @hydra.main(str(tmp_path / "conf"), "app", "1.2")
    def app(config):
        OmegaConf.register_new_resolver("now", lambda: "theirs", replace=True)
        logging.root.addHandler(logging.FileHandler("once.log", "w"))
        before = state()
        gymnasium.make("dpds/MEC-v0").reset(seed=0)
        run = dpds.run(
            *WITNESS[2:], "hydra.job.name=${hydra:runtime.version}", config_dir=WITNESS[1]
        )
        assert seen(run.folder)["name"] == hydra.__version__
        assert state() == before
        assert OmegaConf.create({"time": "${now:}"}).time == "theirs"
        assert hydra.compose("app").layers == [16, 8]
        logging.getLogger("theirs").info("still logging")

    try:
        app()
    finally:
        for handler in logging.root.handlers:
            handler.close()
    assert Path("once.log").read_text() == "still logging\n"


def test_a_job_stored_without_hydras_settings_takes_the_defaults(cli):
    shutil.copytree(ROOT / "tests/data/format_1", "old")
    content = json.loads(Path("old/jobs.json").read_text())
    content["jobs"] = [job for job in content["jobs"] if job["folder"] == "lyapunov"]
    Path("old/jobs.json").write_text(json.dumps(content))
    cli("resume", "old", "slots=14")
    assert len(dpds.load("old/lyapunov").trace) == 14
