"""The `poolwise` command. Each subcommand imports its own module, so that none pays for the others."""

import argparse
import gc
import io
import os
import signal
import sys
from collections.abc import Sequence
from importlib.metadata import version
from pathlib import Path

from workflow_lib.core.faults import InputError
from workflow_lib.core.windows import ON_WINDOWS
from workflow_lib.pipeline import interpreter
from workflow_lib.pipeline.lock import release_locks
from workflow_lib.pipeline.running import SIGNALLED_STATUS, STOPPED, print_error

# What a shell reports for a program that a closed pipe has ended.
CLOSED_PIPE_STATUS = 141


def parser() -> argparse.ArgumentParser:
    top = argparse.ArgumentParser(prog="poolwise", description="Meta-analysis, from extraction sheets to a report.")
    top.add_argument("--version", action="version", version=f"poolwise {version('poolwise')}")
    commands = top.add_subparsers(dest="command", required=True)

    def subcommand(name: str, purpose: str) -> argparse.ArgumentParser:
        sub = commands.add_parser(name, help=purpose, description=purpose)
        sub.add_argument("directory", metavar="DIR", type=Path, help="the review's folder")
        return sub

    init = subcommand("init", "Start a review from your files, or from the example.")
    init.add_argument("files", metavar="FILE", nargs="*", type=Path, help="extraction sheets or RevMan files")
    init.add_argument("--example", action="store_true", help="copy the example review")
    init.add_argument("--pick", action="store_true", help="choose the sheets and columns yourself, from numbered lists")

    subcommand("check", "Validate the config and the data, without fitting anything.")

    run = subcommand("run", "Bring the tables, figures and report up to date.")
    watch = subcommand("watch", "Run again whenever the data or the config is saved, and say what changed.")
    for sub in (run, watch):
        sub.add_argument(
            "targets",
            metavar="TARGET",
            nargs="*",
            help="all (the default), tables, manuscript, calibration, simulations, or a file in results/",
        )
        sub.add_argument("--cores", default="all", type=_cores, help="how many cores to use (default: all)")
    run.add_argument("--profile", help="slurm, or the folder of a Snakemake profile")
    run.add_argument("--compare-with", metavar="NAME", help="the snapshot to compare with (default: the latest)")
    run.epilog = "Arguments after -- go to Snakemake."

    snapshot = subcommand("snapshot", "Record this version of the review in history/NAME.")
    snapshot.add_argument("name", metavar="NAME", help="up to 60 letters, digits, dots, hyphens and underscores")

    diff = subcommand("diff", "Say what changed between two versions of the review.")
    diff.add_argument("old", metavar="OLD", nargs="?", help="a snapshot (default: the latest)")
    diff.add_argument("new", metavar="NEW", nargs="?", help="a snapshot (default: the review as it stands)")
    diff.add_argument("--json", action="store_true", help="print the comparison as JSON")
    diff.add_argument("--exit-code", action="store_true", help="exit with 3 after a change that matters, else with 0")
    return top


def command() -> int:
    """The entry point. Collecting garbage from the libraries as Python exits would take half a second."""
    interpreter.tune()
    status = main()
    gc.freeze()
    return status


def main(arguments: Sequence[str] | None = None) -> int:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            # Output that goes to a file on Windows would get a code page without τ² or most studies' names.
            stream.reconfigure(encoding="utf-8" if ON_WINDOWS else None, errors="backslashreplace")
    options, passed_on = _parse(list(sys.argv[1:] if arguments is None else arguments))
    try:
        status = _dispatch(options, passed_on)
        sys.stdout.flush()
        return status
    except BrokenPipeError:
        # The reader has gone, as `head` does. Python would complain again as it flushes the streams at exit.
        for stream in (sys.stdout, sys.stderr):
            os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
        return CLOSED_PIPE_STATUS
    except (InputError, OSError) as error:
        print_error(error)
        return 1
    except KeyboardInterrupt:
        print(STOPPED, file=sys.stderr)
        return SIGNALLED_STATUS + signal.SIGINT
    finally:
        release_locks()


def _parse(words: list[str]) -> tuple[argparse.Namespace, list[str]]:
    """The options, and the words after `--`, which go to Snakemake."""
    split = words.index("--") if "--" in words else len(words)
    options, rest = parser().parse_known_args(words[:split])
    passed_on = words[split + 1 :]
    if passed_on and options.command != "run":
        parser().error(f"unrecognized arguments: {' '.join(passed_on)}")
    # argparse stops collecting a list of words at the first flag, so the rest of the list is left over.
    has_unknown_flag = any(word.startswith("-") for word in rest)
    if "targets" in options and not has_unknown_flag:
        options.targets += rest
    elif "files" in options and not has_unknown_flag:
        options.files += map(Path, rest)
    elif rest:
        parser().error(f"unrecognized arguments: {' '.join(rest)}")
    return options, passed_on


def _cores(given: str) -> str:
    if given != "all" and not given.isdecimal():
        raise argparse.ArgumentTypeError(f"{given} is not a number of cores. Give a whole number, or all.")
    return given


def _dispatch(options: argparse.Namespace, passed_on: list[str]) -> int:
    if options.command == "init":
        from workflow_lib.cli.init import init

        return init(options.directory, options.files, options.example, options.pick)
    if options.command == "check":
        from workflow_lib.cli.check import check

        return check(options.directory)
    if options.command == "run":
        run = interpreter.load("workflow_lib.cli.run").run
        return run(options.directory, options.targets, options.cores, options.profile, options.compare_with, passed_on)
    if options.command == "watch":
        from workflow_lib.cli.watch import watch

        return watch(options.directory, options.targets, options.cores)
    from workflow_lib.cli.history import diff, snapshot

    if options.command == "snapshot":
        return snapshot(options.directory, options.name)
    return diff(options.directory, options.old, options.new, options.json, options.exit_code)
