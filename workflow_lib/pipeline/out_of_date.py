"""results/OUT-OF-DATE.txt, which exists for as long as a result does not follow from the present data and settings."""

from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from workflow_lib.core.faults import InputError
from workflow_lib.core.wording import abridged
from workflow_lib.pipeline.folder import has_files, is_made_from
from workflow_lib.pipeline.recipes import Recipes

NOTICE = "OUT-OF-DATE.txt"

_HEAD = "These results are out of date. They come from earlier data, settings or software, or were edited:\n\n"
_FOOT = """
Do not quote them, nor the files of the stages behind them.
`poolwise run DIR` brings the tables, figures and report up to date. For the others, add `manuscript` or `simulations`.
Delete the folder of a dataset or a study that has left the config. This note goes when nothing is out of date.
"""
# The folders of what people read. The report's files stand above its folder.
_READ_BY_PEOPLE = ("tables", "report", "manuscript", "figures/*", "simulations/*")
_SHOWN_AS = {"report": ["report.html", "tables.xlsx"]}


def update_notice(recipes: Recipes) -> list[str]:
    """Write or remove the notice. Returns what it names."""
    if recipes.results is None:
        return []
    old = [folder for folder in _folders(recipes.results) if not _is_current(recipes, recipes.results, folder)]
    return _write(recipes.results, old)


def mark_everything(results: Path) -> list[str]:
    """For a run that could not read its config, and so cannot tell what is current."""
    return _write(results, list(_folders(results)))


def named_in_notice(results: Path) -> list[str]:
    try:
        lines = (results / NOTICE).read_text(encoding="utf-8").splitlines()
    except OSError:
        return []
    return [line.removeprefix("- ") for line in lines if line.startswith("- ")]


def sentence(old: list[str]) -> str:
    return f"Out of date, as those of an earlier run: {abridged(old)}. See results/{NOTICE}."


def _folders(results: Path) -> Iterator[str]:
    for pattern in _READ_BY_PEOPLE:
        yield from (path.relative_to(results).as_posix() for path in sorted(results.glob(pattern)) if has_files(path))


def _is_current(recipes: Recipes, results: Path, folder: str) -> bool:
    stage, _, name = folder.partition("/")
    if name and name not in (recipes.studies if stage == "simulations" else recipes.datasets):
        return False
    try:
        return is_made_from(results / folder, str(recipes.of(stage, name)), note_times=True)
    except (InputError, OSError):
        return False


def _write(results: Path, folders: list[str]) -> list[str]:
    old = [f"results/{name}" for folder in folders for name in _SHOWN_AS.get(folder, [f"{folder}/"])]
    # On a full disk the terminal still names them, and the run's own failure says why.
    with suppress(OSError):
        if old:
            (results / NOTICE).write_text(_HEAD + "".join(f"- {name}\n" for name in old) + _FOOT, encoding="utf-8")
        else:
            (results / NOTICE).unlink(missing_ok=True)
    return old
