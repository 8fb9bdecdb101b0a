"""The commands and their arguments, from the command line's parser."""

import argparse
from collections.abc import Iterator

from tools.reference import markdown
from workflow_lib.cli.main import parser

_INTRODUCTION = """\
`poolwise --help` lists the commands, `poolwise run --help` explains one, and `poolwise --version` names the release.
A command exits with 0 if it succeeds, with 1 after a fault, and with 2 if the command line itself is wrong."""


def subcommands() -> dict[str, argparse.ArgumentParser]:
    """argparse has no public way to list a parser's arguments."""
    return next(action.choices for action in parser()._actions if isinstance(action, argparse._SubParsersAction))


def blocks() -> Iterator[str]:
    yield "# Commands"
    yield _INTRODUCTION
    for name, command in subcommands().items():
        arguments = [action for action in command._actions if action.dest != "help"]
        arguments.sort(key=lambda action: bool(action.option_strings))
        yield f"## `poolwise {name}`"
        yield " ".join(filter(None, [command.description, command.epilog]))
        yield f"    poolwise {name} {' '.join(map(_usage, arguments))}"
        yield markdown.table(["Argument", "Meaning"], ([f"`{_typed(one)}`", one.help or ""] for one in arguments))


def _typed(argument: argparse.Action) -> str:
    """`DIR`, `--json` or `--cores CORES`."""
    value = [] if argument.nargs == 0 else [str(argument.metavar or argument.dest.upper())]
    return " ".join([*argument.option_strings[-1:], *value])


def _usage(argument: argparse.Action) -> str:
    if argument.nargs == "*":
        return f"[{_typed(argument)} ...]"
    return _typed(argument) if argument.required else f"[{_typed(argument)}]"
