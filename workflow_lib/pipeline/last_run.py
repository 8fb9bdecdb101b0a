"""What one run found, kept in memory so that the next can be compared with it."""

from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from workflow_lib.config.review import Review
from workflow_lib.history.accounts import Account, compare_datasets, crossings_between
from workflow_lib.history.reading import Version
from workflow_lib.pipeline.folder import is_made_from
from workflow_lib.pipeline.recipes import Recipes
from workflow_lib.pipeline.store import read_output_table
from workflow_lib.pipeline.versions import current_versions


@dataclass(frozen=True)
class LastRun:
    """`information` is the table `information_size`, which holds the sequential conclusions."""

    datasets: dict[str, Version]
    information: pd.DataFrame

    @classmethod
    def read(cls, review: Review, directory: Path) -> "LastRun | None":
        """None unless the tables follow from the present data and config. The caller holds the review's lock."""
        recipes, tables = Recipes.of_folder(review, directory), directory / "results/tables"
        if not is_made_from(tables, str(recipes.of("tables"))):
            return None
        return cls(current_versions(recipes), read_output_table(tables, "information_size"))

    def account_since(self, earlier: "LastRun") -> Account:
        tables = compare_datasets(earlier._unlike(self), self._unlike(earlier))
        return Account("the last run", "current", tables, crossings_between(earlier.information, self.information))

    def _unlike(self, other: "LastRun") -> dict[str, Version]:
        """A dataset with the same file and settings has the same results, and so needs no comparing."""
        theirs = {name: (version.source, version.settings) for name, version in other.datasets.items()}
        return {name: own for name, own in self.datasets.items() if (own.source, own.settings) != theirs.get(name)}
