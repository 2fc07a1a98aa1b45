"""The subcommands. Each imports what it needs, so that `--help` and `plot` start quickly."""

import argparse
import gc
import os
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from dpds.core import files
from dpds.core.console import escape_what_cannot_be_shown
from dpds.core.errors import DpdsError, crash_report, suggest
from dpds.core.memory import shortage_explained
from dpds.studies import TUNING

if TYPE_CHECKING:
    from dpds.config.compose import Composer
    from dpds.config.plan import Plan
    from dpds.runs.multi.multirun import MultirunOutcome
    from dpds.runs.single.loop import Summary

_FAILED, _BAD_INPUT, _INTERRUPTED = 1, 2, 130


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command line, and return the exit code."""
    # Importing torch and Numba makes many lasting objects; rarer collections save a second.
    gc.set_threshold(1_000_000)
    escape_what_cannot_be_shown()
    try:
        with shortage_explained("system.num_devices or slots"):
            code = _dispatch(list(sys.argv[1:] if argv is None else argv))
        sys.stdout.flush()
        return code
    except KeyboardInterrupt:
        print("Interrupted.", file=sys.stderr)
        return _INTERRUPTED
    except BrokenPipeError:  # as under `| head`
        # Python flushes once more as it exits, and would complain.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return _FAILED
    except Exception as error:
        if os.environ.get("HYDRA_FULL_ERROR") == "1":
            raise
        message = f"Error: {error}" if isinstance(error, DpdsError) else crash_report(error)
        print(message, file=sys.stderr)
        return _BAD_INPUT


def run(words: list[str]) -> int:
    """One run, a multirun or an experiment."""
    from dpds.config.compose import Composer
    from dpds.config.show import hydra_parser, show

    parser = hydra_parser()
    args = parser.parse_intermixed_args(words)
    composer = Composer(args.config_dir, args.config_name or "config", args.config_path)
    if show(composer, parser, args):
        return 0
    from dpds.config.plan import plan

    planned = plan(composer, [args.overrides], multirun=args.multirun)
    if args.run and planned.launcher is not None:
        raise DpdsError(
            "--run asks for one run, but the config sets hydra.mode=MULTIRUN. Drop --run, or add "
            "hydra.mode=RUN."
        )
    return _start(planned)


def bound(words: list[str]) -> int:
    """Compute the lower bound on the AoI of any scheduler that keeps the budgets."""
    args, composer = _parse_with_config(_parser("bound", bound.__doc__), words)
    from dpds.config.plan import plan

    return _start(plan(composer, [args.overrides], multirun=args.multirun, bounds_only=True))


def sweep(words: list[str]) -> int:
    """Run a campaign, and then draw its figures."""
    parser = _parser("sweep", sweep.__doc__)
    parser.add_argument("name", help="quick, standard, paper, or a YAML file of your own")
    parser.add_argument("--out", type=Path, help="the campaign's folder")
    parser.add_argument("--dry-run", action="store_true", help="only list the runs")
    parser.add_argument(
        "--store",
        action="store_true",
        help="take the runs that the store has from there, and add the others to it",
    )
    parser.add_argument(
        "--store-dir", type=Path, metavar="DIR", help="as --store, with a store of your own"
    )
    args, composer = _parse_with_config(parser, words)
    from dpds.config.campaign import plan_campaign
    from dpds.runs import display, estimate
    from dpds.store import PUBLISHED, Store
    from dpds.studies import campaign, probe

    planned = plan_campaign(composer, args.name, args.overrides)
    planned.folder = args.out or planned.folder
    if args.store or args.store_dir:
        kept = Store(args.store_dir or PUBLISHED)
        if not args.dry_run:
            probe.record(kept, (job.config for job in planned.jobs if job.config.task == "run"))
        planned, stored = campaign.split_stored(planned, kept)
        if not args.dry_run:
            campaign.unpack_beside(planned, stored, kept, _say)
        if not planned.jobs:
            _say(planned.notes[-1])
            return 0 if args.dry_run else plot([str(planned.folder)])
    if not args.dry_run:
        return _start(planned)
    configs = [job.config for job in planned.jobs]
    for text in (*planned.notes, display.job_list(planned.jobs)):
        _say(text)
    _say(estimate.forecast(configs, planned.launcher, planned.name))
    return 0


def plot(words: list[str]) -> int:
    """Draw figures and tables from runs' files. With no folder: the newest in outputs/."""
    parser = _parser("plot", plot.__doc__)
    parser.add_argument("folders", nargs="*", type=Path, metavar="DIR")
    parser.add_argument("--out", type=Path, help="where to write")
    parser.add_argument(
        "--paper",
        action="store_true",
        help="the paper's figures, by their numbers; with no folder, from our stored runs",
    )
    from dpds import report
    from dpds.report import options

    options.add_arguments(parser)
    args = parser.parse_intermixed_args(words)
    draw = report.plot_paper if args.paper else report.plot
    draw(args.folders, args.out, options.from_arguments(args))
    return 0


def resume(words: list[str]) -> int:
    """Finish a run, a multirun, a campaign, a benchmark or a tuning. slots=N extends runs.

    trials=N extends a tuning.
    accept_changed_code=true goes on although the code of a plug-in has changed.
    """
    parser = _parser("resume", resume.__doc__)
    parser.add_argument("folder", type=Path, metavar="DIR")
    parser.add_argument("overrides", nargs="*", metavar="KEY=VALUE")
    args = parser.parse_intermixed_args(words)
    from dpds.runs import jobs
    from dpds.runs.multi import multirun
    from dpds.runs.multi.manifest import Manifest

    if (args.folder / TUNING).exists():
        from dpds.studies import tuning

        return _end_study(tuning.resume(args.folder, args.overrides, _say))
    if (args.folder / files.JOBS).exists():
        if "benchmark" in Manifest.read(args.folder).study:
            from dpds.studies.benchmark import command

            return _end_study(command.resume(args.folder, args.overrides, _say))
        return _end_multirun(multirun.resume(args.folder, args.overrides, _say), args.folder)
    if not (args.folder / files.CONFIG).exists():
        raise DpdsError(
            f"{args.folder} holds no run, multirun or campaign. Name the folder that the command "
            "printed; if it was stopped before it wrote anything, start it again."
        )
    return _end_job(jobs.resume(args.folder, args.overrides, _say), args.folder)


def evaluate(words: list[str]) -> int:
    """Run a trained policy, frozen, on a fresh seed or under changed conditions.

    Of a multirun, it runs every policy, and averages over the training seeds.
    """
    parser = _parser("evaluate", evaluate.__doc__)
    parser.add_argument("folder", type=Path, metavar="DIR")
    parser.add_argument("--out", type=Path, help="the evaluation's folder")
    args, composer = _parse_with_config(parser, words)
    from dpds.config.job_config import JobConfig
    from dpds.config.revise import plan_evaluation
    from dpds.runs.single.policy import latest_checkpoint

    if (args.folder / files.JOBS).exists():
        from dpds.studies.evaluation import plan_evaluations

        planned = plan_evaluations(composer, args.folder, args.overrides)
    else:
        path, slots = latest_checkpoint(args.folder)
        stored = JobConfig.read(args.folder)
        planned = plan_evaluation(composer, stored, path, args.overrides, args.multirun)
        _say(f"Evaluating {stored.agent_name} as it was after {slots:,} slots ({path}).")
    planned.folder = args.out or planned.folder
    return _start(planned)


def inspect(words: list[str]) -> int:
    """Show what a run's agent does: its policy, and where the energy and the age go."""
    parser = _parser("inspect", inspect.__doc__)
    add = parser.add_argument
    add("folder", type=Path, metavar="DIR")
    add("--out", type=Path, help="where to write; by default DIR/inspection")
    add("--device", type=int, metavar="I", help="the device to follow; by default the worst off")
    add("--slots", type=_stretch, metavar="START:STOP", help="the stretch of the timeline")
    add("--accept-changed-code", action="store_true", help="go on although your class has changed")
    args = parser.parse_intermixed_args(words)
    from dpds.studies.inspection import command

    command.inspect(args.folder, args.out, args.device, args.slots, args.accept_changed_code)
    return 0


def benchmark(words: list[str]) -> int:
    """Rank the agents of agent=A,B against ours, on a suite of systems."""
    parser = _parser("benchmark", benchmark.__doc__)
    add = parser.add_argument
    add("--out", type=Path, help="the benchmark's folder")
    add("--rivals", type=_names, metavar="A,B", help="compare with these only, with all, or none")
    add("--systems", type=_names, metavar="A,B", help="only these of the suite's systems")
    add("--suite", default="v2", metavar="NAME|FILE", help="v2 (default), open, v1, or your own")
    add("--store", action="store_true", help="merge the results into those stored with the suite")
    add("--dry-run", action="store_true", help="only say what would be run")
    from dpds.report import options

    options.add_arguments(parser, choosing=False)
    args, composer = _parse_with_config(parser, words)
    from dpds.runs import estimate
    from dpds.studies.benchmark import command, planning

    rivals = [] if args.rivals == ["none"] else args.rivals
    planned = planning.plan_benchmark(
        composer,
        args.overrides,
        args.suite,
        args.systems,
        rivals,
        store=args.store,
        options=options.from_arguments(args),
    )
    planned.folder = args.out or planned.folder
    for text in planned.notes:
        _say(text)
    if not args.dry_run:
        return _end_study(command.start(planned, _say))
    _say(estimate.forecast([job.config for job in planned.jobs], planned.launcher, planned.name))
    return 0


def tune(words: list[str]) -> int:
    """Search an agent's keys with Optuna, as in 'agent.v=tag(log,interval(100,10000))'.

    Every trial runs on the seeds of seed=A,B (by default 0,1,2), and must keep the budgets.
    With --suite it runs on the suite's systems and tuning seeds, and is judged by their score.
    """
    parser = _parser("tune", tune.__doc__)
    add = parser.add_argument
    add("--out", type=Path, help="the study's folder; the same command goes on with it")
    add("--suite", metavar="NAME|FILE", help="tune for the score of this benchmark")
    add("--systems", type=_names, metavar="A,B", help="only these of the suite's systems")
    add("--trials", type=int, default=30, metavar="N", help="how many in all (30)")
    add(
        "--check-seeds",
        default="1000,1001,1002,1003,1004",
        metavar="A,B",
        help="on which the best trial is compared with the defaults (1000 to 1004)",
    )
    args, _ = _parse_with_config(parser, words)
    from dpds.studies import tuning

    where = args.config_dir, args.config_name, args.config_path
    study = tuning.Study.plan(where, args.overrides, args.check_seeds, args.trials)
    study.suite, study.systems = args.suite, args.systems
    return _end_study(tuning.start(study, args.out, _say))


def _dispatch(words: list[str]) -> int:
    every = (sweep, plot, resume, evaluate, inspect, bound, benchmark, tune)
    commands = {command.__name__: command for command in every}
    if words and words[0] in commands:
        return commands[words[0]](words[1:])
    if words and "=" not in words[0] and not words[0].startswith(("-", "~")):
        advice = suggest(words[0], commands)
        raise DpdsError(f"{words[0]!r} is neither a command nor KEY=VALUE. {advice}")
    return run(words)


def _parser(name: str, text: str | None) -> argparse.ArgumentParser:
    return argparse.ArgumentParser(f"dpds {name}", description=text)


def _stretch(text: str) -> range:
    try:
        start, stop = map(int, text.split(":"))
    except ValueError:
        raise argparse.ArgumentTypeError(f"write it like 500:600, not {text!r}") from None
    return range(start, stop)


def _names(text: str) -> list[str]:
    return list(dict.fromkeys(name.strip() for name in text.split(",")))


def _parse_with_config(
    parser: argparse.ArgumentParser, words: list[str]
) -> tuple[argparse.Namespace, "Composer"]:
    parser.add_argument("overrides", nargs="*", metavar="KEY=VALUE", help="config overrides")
    parser.add_argument("-m", "--multirun", action="store_true", help="sweep KEY=A,B")
    parser.add_argument("-cd", "--config-dir", help="a folder with your own configs and classes")
    parser.add_argument("-cp", "--config-path", help="a folder with your own primary config")
    parser.add_argument("-cn", "--config-name", default="config", help="the primary config")
    args = parser.parse_intermixed_args(words)
    from dpds.config.compose import Composer

    return args, Composer(args.config_dir, args.config_name, args.config_path)


def _start(planned: "Plan") -> int:
    from dpds.runs import jobs
    from dpds.runs.multi import multirun

    for text in planned.notes:
        _say(text)
    if planned.launcher is None:
        return _end_job(jobs.start(planned.jobs[0], planned.folder, _say), planned.folder)
    return _end_multirun(multirun.start(planned, _say), planned.folder)


def _end_job(summary: "Summary", folder: Path) -> int:
    from dpds.runs.display import job_report

    print(job_report(summary, folder))
    return 0 if summary["status"] == "finished" else _INTERRUPTED


def _end_multirun(results: "MultirunOutcome", root: Path) -> int:
    from dpds.runs.display import multirun_report

    _say(multirun_report(results, root))
    if "store" in results.manifest.study:
        from dpds.studies.campaign import keep_finished

        keep_finished(results, root, _say)
    if results.stopped:
        return _INTERRUPTED
    if "evaluate" in results.manifest.study:
        from dpds.studies.evaluation import averages

        _say(averages(results))
    finished = [outcome["status"] == "finished" for outcome in results.outcomes]
    if results.manifest.name and any(finished):
        plot([str(root)])
    return 0 if all(finished) else _FAILED


def _end_study(status: str) -> int:
    return {"finished": 0, "failed": _FAILED, "interrupted": _INTERRUPTED}[status]


def _say(text: str) -> None:
    print(text, flush=True)
