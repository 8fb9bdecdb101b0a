"""`poolwise init`: start a review from the user's files, or from the example. It never overwrites a file."""

import filecmp
import re
import shutil
import sys
from pathlib import Path

from workflow_lib.cli.config_text import config_text
from workflow_lib.config.load import CONFIG
from workflow_lib.config.schema import SCHEMA
from workflow_lib.core.faults import Fault, InputError
from workflow_lib.locations import workflow_root


def init(directory: Path, files: list[Path], example: bool, pick: bool = False) -> int:
    if example == bool(files):
        problem = "it takes either files or --example."
        raise InputError([Fault("poolwise init", problem, "Try: poolwise init my_review trials.xlsx")])
    has_terminal = sys.stdin is not None and sys.stdin.isatty() and sys.stdout.isatty()
    if pick and not has_terminal:
        remedy = "Type the command at a terminal; or leave --pick out, and edit columns in the config."
        raise InputError([Fault("poolwise init", "--pick asks questions, and there is no terminal.", remedy)])
    copies = _example_copies(directory) if example else _data_copies(directory, files)
    _refuse_overwriting(directory, copies)
    datasets = {}
    if not example:
        from workflow_lib.cli.asking import at_terminal, left_open
        from workflow_lib.cli.new_datasets import new_datasets

        places = {to.relative_to(directory): source for to, source in copies.items()}
        datasets = new_datasets(places, at_terminal if has_terminal else left_open, by_hand=pick)
    (directory / CONFIG).parent.mkdir(parents=True, exist_ok=True)
    for target, source in copies.items():
        if not target.exists():
            target.parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(source, target)
    if not (directory / ".gitignore").exists():
        (directory / ".gitignore").write_text("/results/\n/.snakemake/\n", encoding="utf-8")
    if not example:
        if not (directory / SCHEMA).exists():
            shutil.copyfile(workflow_root() / SCHEMA, directory / SCHEMA)
        with (directory / CONFIG).open("x", encoding="utf-8") as config:
            config.write(f"# yaml-language-server: $schema={Path(SCHEMA).name}\n")
            config.write(config_text(directory.resolve().name, {name: own.lines for name, own in datasets.items()}))
    for name, dataset in datasets.items():
        print("\n".join(dataset.account(name)), end="\n\n")
    folder = directory if re.fullmatch(r"[\w./\\:-]+", str(directory)) else f'"{directory}"'
    if all(dataset.is_ready for dataset in datasets.values()):
        print(f"Wrote {directory / CONFIG}. Next: poolwise run {folder}")
    else:
        print(f"Wrote {directory / CONFIG}. Settle the points marked TO DO in it, then run: poolwise check {folder}")
    return 0


def _example_copies(directory: Path) -> dict[Path, Path]:
    root = workflow_root()
    sources = (file for folder in ("config", "data") for file in sorted((root / folder).iterdir()) if file.is_file())
    return {directory / source.relative_to(root): source for source in sources}


def _data_copies(directory: Path, files: list[Path]) -> dict[Path, Path]:
    """Where each file goes: into `data/`, unless it is inside the review already."""
    if absent := [file for file in files if not file.is_file()]:
        raise InputError(Fault(str(file), "there is no such file.", "Check its path.") for file in absent)
    copies: dict[Path, Path] = {}
    for file in dict.fromkeys(file.resolve() for file in files):
        inside = file.is_relative_to(directory.resolve())
        target = directory / (file.relative_to(directory.resolve()) if inside else Path("data", file.name))
        if any(str(target).lower() == str(other).lower() for other in copies):
            raise InputError([Fault(str(file), "another of the files has the same name.", "Rename one of them.")])
        copies[target] = file
    return copies


def _refuse_overwriting(directory: Path, copies: dict[Path, Path]) -> None:
    if directory.exists() and not directory.is_dir():
        remedy = "Name the review's folder first: poolwise init DIR FILE..."
        raise InputError([Fault(str(directory), "it is a file, not a folder.", remedy)])
    if (directory / CONFIG).exists():
        remedy = "Add a dataset by editing it, or name a new folder."
        raise InputError([Fault(str(directory / CONFIG), "this review has a config already.", remedy)])
    clashes = [to for to, source in copies.items() if to.exists() and not filecmp.cmp(source, to, shallow=False)]
    if clashes:
        remedy = "Move it away, or name a new folder."
        raise InputError(Fault(str(target), "a different file of this name is there.", remedy) for target in clashes)
