"""`poolwise snapshot` and `poolwise diff`."""

import platform
from pathlib import Path

from workflow_lib.cli.launch import make, say_what_is_old
from workflow_lib.cli.run import checked_review
from workflow_lib.config.load import CONFIG
from workflow_lib.core.digests import numerical_code, versions
from workflow_lib.core.faults import Fault, InputError
from workflow_lib.core.schemas import TABLES
from workflow_lib.history.accounts import account_between, account_since
from workflow_lib.history.catalogue import baseline, snapshots
from workflow_lib.history.writing import check_name, write_snapshot
from workflow_lib.pipeline.data_files import recorded_hash
from workflow_lib.pipeline.folder import is_made_from
from workflow_lib.pipeline.lock import hold_lock
from workflow_lib.pipeline.recipes import Recipes
from workflow_lib.pipeline.store import read_output_table, read_output_tables
from workflow_lib.pipeline.versions import current_versions

_NOT_RECORDED = ("versions", "draws", "study_draws", "curve_grid")
# 1 is a fault, and 2 a wrong command line.
MATTERS_STATUS = 3


def snapshot(directory: Path, name: str) -> int:
    check_name(directory, name)
    recipes = _fresh_tables(directory)
    if recipes is None:
        return 1
    results = directory / "results"
    about = {
        "code": numerical_code(),
        "software": versions() | {"python": platform.python_version()},
        "sources": {
            str(recipes.settings(dataset).data): recorded_hash(results / "extraction" / dataset)
            for dataset in recipes.datasets
        },
    }
    tables = read_output_tables(results / "tables", [table for table in TABLES if table not in _NOT_RECORDED])
    folder = write_snapshot(
        directory, name, (directory / CONFIG).read_bytes(), current_versions(recipes), tables, about
    )
    print(f"Recorded {folder}. Later runs say what has changed since.")
    return 0


def diff(directory: Path, old: str | None, new: str | None, as_json: bool = False, exit_code: bool = False) -> int:
    history = snapshots(directory)
    before = baseline(history, old, "OLD")
    if before is None:
        problem = "there is no snapshot to compare with."
        raise InputError([Fault(str(directory / "history"), problem, "Take one with: poolwise snapshot DIR NAME")])
    later = None if new in (None, "current") else baseline(history, new, "NEW")
    if later:
        account = account_between(before, later)
    elif recipes := _fresh_tables(directory):
        information = read_output_table(directory / "results/tables", "information_size")
        account = account_since(before, "current", current_versions(recipes), information)
    else:
        return 1
    if as_json:
        print(account.as_json())
    else:
        print(f"From {before.name} to {later.name if later else 'now'}:")
        print("\n".join(f"- {sentence}" for sentence in account.sentences(most=None)))
    return MATTERS_STATUS if exit_code and account.matters else 0


def _fresh_tables(directory: Path) -> Recipes | None:
    """The review, once its tables are up to date; None if the run fails."""
    if not checked_review(directory).datasets:
        raise InputError([Fault(CONFIG, "it has no dataset.", "Versions record datasets; add one under `datasets:`.")])
    hold_lock(directory)
    outcome = make(directory, ["tables"])
    if outcome.failures or outcome.had_jobs:
        say_what_is_old(directory)
    if outcome.failures:
        return None
    # The config is read again, since it too may have been saved during the run.
    recipes = Recipes.of_folder(checked_review(directory), directory)
    if not is_made_from(directory / "results/tables", str(recipes.of("tables"))):
        raise InputError([Fault(str(directory), "the review changed during the run.", "Run the command again.")])
    return recipes
