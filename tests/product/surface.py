"""What programs may rely on, as lists of names. `python -m tests.product.surface` adds new ones to the pinned file."""

import argparse
import inspect
import json
import re
from pathlib import Path

from tests.support import ROOT
from workflow_lib import api
from workflow_lib.cli.main import parser
from workflow_lib.config.explain import settings_classes
from workflow_lib.config.review import Review
from workflow_lib.core.schemas import COLUMNS

PINNED = Path(__file__).with_name("public_names.json")


def config_keys(settings=Review, path=""):
    keys = []
    for name, field in settings.model_fields.items():
        keys.append(f"{path}{name}")
        for inner in settings_classes(field.annotation):
            method = f"{inner.model_fields['method'].default}." if "method" in inner.model_fields else ""
            keys += config_keys(inner, f"{path}{name}.{method}")
    return keys


def flags():
    commands = next(action for action in parser()._actions if isinstance(action, argparse._SubParsersAction))
    return [
        f"{name} {word}"
        for name, command in commands.choices.items()
        for action in command._actions
        for word in action.option_strings or [action.metavar]
    ]


def python_names():
    signatures = {name: inspect.signature(getattr(api, name)) for name in api.__all__}
    arguments = [f"{name}({argument})" for name, signature in signatures.items() for argument in signature.parameters]
    classes = (api.Results, api.MetaAnalysis)
    members = [f"{owner.__name__}.{name}" for owner in classes for name in vars(owner) if name[0] != "_"]
    return [*api.__all__, *arguments, *members]


def surface():
    rules = "".join(path.read_text(encoding="utf-8") for path in [ROOT / "Snakefile", *ROOT.glob("rules/*.smk")])
    names = {
        "python": python_names(),
        "flags": flags(),
        "rules": re.findall(r"(?m)^rule (\w+):", rules),
        "config": config_keys(),
        "columns": [f"{table}.{column}" for table, columns in COLUMNS.items() for column in columns],
    }
    return {group: sorted(set(members)) for group, members in names.items()}


if __name__ == "__main__":
    pinned = json.loads(PINNED.read_text()) if PINNED.exists() else {}
    merged = {group: sorted({*members, *pinned.get(group, ())}) for group, members in surface().items()}
    PINNED.write_text(json.dumps(merged, indent=1) + "\n")
