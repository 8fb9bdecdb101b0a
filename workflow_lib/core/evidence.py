"""The rows of many analyses, in the form that every stage after extraction works on."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from workflow_lib.core.kinds import KINDS
from workflow_lib.core.measures import MEASURES
from workflow_lib.core.numerics.groups import Bools, Floats, Groups, Ints
from workflow_lib.core.scales import Scale
from workflow_lib.core.tables import columns_of, frame_of, says

if TYPE_CHECKING:
    from workflow_lib.config.review import Dataset


@dataclass(frozen=True)
class Evidence:
    """Analyses that share a kind of table and a measure.

    `rows` is sorted by `analysis`, a categorical whose categories list every analysis, even one that has no row
    left. `position` numbers a row within its analysis, and with `analysis` identifies it in every table. Whatever
    is computed for an analysis must depend on its own rows and `settings` alone: updates and shards rely on that.
    """

    settings: "Dataset"
    kind: str
    measure: str
    rows: pd.DataFrame
    covariance: pd.DataFrame | None = None

    @cached_property
    def analyses(self) -> pd.Index:
        return self.rows["analysis"].array.categories

    @property
    def _unsized_scale(self) -> Scale:
        return MEASURES[self.measure].scale.printed_as(self.settings.print_as)

    @property
    def scale(self) -> Scale:
        """The scale on which these analyses are pooled, for values that come one for each analysis."""
        scale = self._unsized_scale
        return self.scale_for(self.groups, np.arange(len(self.rows))) if scale.sized else scale

    @property
    def row_scale(self) -> Scale:
        """The same scale, for values that come one for each row."""
        scale = self._unsized_scale
        return scale.at_size(self.column("n")) if scale.sized else scale

    def scale_for(self, subsets: Groups, rows: Ints) -> Scale:
        """The same scale, for values that each pool a subset. `subsets` divides the list `rows`."""
        scale = self._unsized_scale
        if not scale.sized:
            return scale
        pooled = self.has_estimate()[rows]
        with np.errstate(invalid="ignore"):
            harmonic_mean = subsets.count(pooled) / subsets.sum(np.where(pooled, 1 / self.column("n")[rows], 0))
        return scale.at_size(harmonic_mean)

    def scale_of(self, term: str) -> Scale:
        """The scale of a term of `summary`, such as a slope."""
        measure = MEASURES[self.measure]
        return self.scale if measure.scale_of(term) is measure.scale else measure.scale_of(term)

    @cached_property
    def groups(self) -> Groups:
        return Groups.from_index(self.rows["analysis"].array.codes, len(self.analyses))

    @cached_property
    def study_numbers(self) -> Ints:
        """Each row's study. The studies of all the analyses are numbered in the order in which they first appear."""
        names, distinct = pd.factorize(self.rows["study"])
        return pd.factorize(self.groups.index * len(distinct) + names)[0]

    @cached_property
    def _columns_read(self) -> dict[str, Floats]:
        return {}

    def column(self, name: str) -> Floats:
        """A column as numbers. Every fit and refit asks again, so each is read once, and may not be written to."""
        if name not in self._columns_read:
            values = self.rows[name].to_numpy(dtype=float, na_value=np.nan).view()
            values.flags.writeable = False
            self._columns_read[name] = values
        return self._columns_read[name]

    def numbers(self) -> Any:
        """What the measure's formula takes."""
        return KINDS[self.kind].numbers(self.column)

    def where(self, keep: ArrayLike) -> "Evidence":
        """The same analyses with fewer rows."""
        if np.all(keep):
            return self
        rows = self.rows.take(np.flatnonzero(keep))
        rows.index = pd.RangeIndex(len(rows))
        return replace(self, rows=rows)

    def only(self, chosen: ArrayLike) -> "Evidence":
        """The analyses that a mask over `analyses` keeps."""
        if np.all(chosen):
            return self
        mask = np.asarray(chosen)
        groups, kept = self.groups.take(np.flatnonzero(mask))
        rows = self.rows.take(kept)
        rows.index = pd.RangeIndex(len(rows))
        rows["analysis"] = pd.Categorical.from_codes(groups.index, self.analyses[mask], validate=False)
        return replace(self, rows=rows)

    def has_estimate(self) -> Bools:
        return np.isfinite(self.column("estimate")) & (self.column("variance") > 0)

    def estimable(self) -> "Evidence":
        """The rows that have an estimate and a variance."""
        return self.where(self.has_estimate())

    def per_analysis(self, **columns: Any) -> pd.DataFrame:
        """A table with a row for each analysis."""
        return frame_of({"analysis": self.analyses.array, **columns}, len(self.analyses))

    def per_row(self, **columns: Any) -> pd.DataFrame:
        """A table with a row for each row, under its keys."""
        analyses, keys = self.analyses.array.take(self.groups.index), columns_of(self.rows, ["study", "position"])
        return frame_of({"analysis": analyses, **keys, **columns}, len(self.rows))


def split(rows: pd.DataFrame, settings: "Dataset", covariance: pd.DataFrame | None = None) -> Iterator[Evidence]:
    """A dataset's rows, less the excluded ones, by kind and measure. Only a RevMan file has more than one part."""
    for (kind, measure), part in _by_kind_and_measure(rows):
        codes, names = part["analysis"].array.factorize()
        analyses = pd.Categorical.from_codes(codes, pd.Index(names.tolist()), validate=False)
        order = np.argsort(codes, kind="stable")
        included = part.assign(analysis=analyses).take(order[says(part, "excluded", "")[order]])
        yield Evidence(settings, kind, measure, included.reset_index(drop=True), covariance)


def _by_kind_and_measure(rows: pd.DataFrame) -> Iterable[tuple[tuple[str, str], pd.DataFrame]]:
    """Nearly always there is one of each, and then no row need be copied."""
    kinds, measures = rows["kind"].unique(), rows["measure"].unique()
    if len(kinds) == len(measures) == 1:
        return [((kinds[0], measures[0]), rows)]
    return rows.groupby(["kind", "measure"], sort=False, observed=True)
