"""A dataset's results, as figures and the report read them."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from workflow_lib.core.faults import Fault, InputError, suggest
from workflow_lib.core.kinds import KINDS
from workflow_lib.core.kinds.kind import Kind
from workflow_lib.core.measures import MEASURES, Measure
from workflow_lib.core.scales import Scale
from workflow_lib.core.schemas import TABLES
from workflow_lib.core.tables import Tables

if TYPE_CHECKING:
    from workflow_lib.config.review import Dataset
    from workflow_lib.models.methods import Model


@dataclass(frozen=True)
class Results:
    """The tables of one dataset, or of one of its analyses.

    `rows` is the output of the effects stage, excluded rows included. `models` holds the settings of each model
    that was fitted, the primary one first.
    """

    name: str
    settings: "Dataset"
    rows: pd.DataFrame
    tables: Tables
    models: dict[str, "Model"]

    @property
    def analyses(self) -> list[str]:
        return list(self.rows["analysis"].unique())

    @property
    def kind(self) -> str:
        """The kind of table of the first analysis."""
        return str(self.rows["kind"].iloc[0])

    @property
    def measure(self) -> str:
        """The measure of the first analysis."""
        return str(self.rows["measure"].iloc[0])

    @property
    def table_kind(self) -> Kind:
        """The definition of `kind`."""
        return KINDS[self.kind]

    @property
    def effect_measure(self) -> Measure:
        """The definition of `measure`. A scale that needs a size has that of the first analysis's studies."""
        measure = self.measure_named(self.measure)
        if not measure.scale.sized:
            return measure
        pooled = self.rows[(self.rows["analysis"] == self.analyses[0]) & self.rows["estimate"].notna()]
        return replace(measure, scale=measure.scale.at_size(1 / (1 / pooled["n"]).mean()))

    @property
    def scale(self) -> Scale:
        """The scale on which the first analysis is pooled."""
        return self.effect_measure.scale

    def row_scale(self, positions: ArrayLike) -> Scale:
        """The scale of the own estimates of the first analysis's rows at these positions."""
        if not self.scale.sized:
            return self.scale
        sizes = self.rows[self.rows["analysis"] == self.analyses[0]].set_index("position")["n"]
        return self.scale.at_size(sizes.loc[np.ravel(positions)].to_numpy(dtype=float).reshape(np.shape(positions)))

    def measure_named(self, name: str) -> Measure:
        """A measure as this dataset prints it. Figures and the report get every scale through here."""
        return MEASURES[name].printed_as(self.settings.print_as)

    def table(self, name: str, model: str | None = None) -> pd.DataFrame:
        """A table, or one model's rows of it; an empty frame if these data and models do not fill it."""
        if name not in self.tables and name not in TABLES:
            raise InputError([Fault("table", f"there is no table {name}.", suggest(name, TABLES))])
        frame = self.tables.get(name, pd.DataFrame())
        return frame if model is None or "model" not in frame else frame[frame["model"] == model]

    def each(self, analyses: list[str] | None = None) -> Iterator["Results"]:
        """The results of each analysis, or of each one named."""
        frames = {"": self.rows} | {name: frame for name, frame in self.tables.items() if "analysis" in frame}
        places = {name: frame.groupby("analysis", observed=True).indices for name, frame in frames.items()}
        for analysis in self.analyses if analyses is None else analyses:
            own = {
                name: frames[name].iloc[at[analysis]].reset_index(drop=True)
                for name, at in places.items()
                if analysis in at
            }
            rows = own.pop("")
            fitted = set(own["summary"]["model"]) if "summary" in own else set()
            models = {name: model for name, model in self.models.items() if name in fitted}
            yield replace(self, rows=rows, tables=own, models=models)
