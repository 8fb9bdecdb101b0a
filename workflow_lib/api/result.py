"""What `analyse` returns."""

import os
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from workflow_lib.api import display
from workflow_lib.core.faults import Fault, InputError, suggest
from workflow_lib.core.results import Results

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_SUGGESTED = 50
_SUMMARY = [
    *("analysis", "model", "term", "intercept", "against", "measure", "k", "effect", "lower", "upper", "p"),
    *("tau2", "i2", "predicted_lower", "predicted_upper", "status", "note"),
]


class MetaAnalysis(Results):
    """A dataset's results. Print it for the main ones; `table` gives any output table.

    The methods that draw return matplotlib figures. They need `analysis` only where the dataset has several, and their
    other keywords are the config keys under `figures`, such as `sort` and `favours`.
    """

    def summary(self) -> pd.DataFrame:
        """A row for each term of each model: the main columns of the table `summary`.

        `effect` and the limits are as a paper prints them, so a ratio is a ratio, and not its logarithm.
        """
        return self.table("summary")[_SUMMARY].copy()

    def table(self, name: str, model: str | None = None) -> pd.DataFrame:
        """A table, or one model's rows of it. It is empty if these data and models do not fill it."""
        if model and model not in self.models:  # A figure that has no pooled model asks for "", and gets no rows.
            named = (frame["model"].unique() for frame in self.tables.values() if "model" in frame)
            if not any(model in names for names in named):
                raise InputError([Fault("model", f"there is no model {model}.", suggest(model, self.models))])
        return super().table(name, model)

    def forest(self, analysis: str | None = None, **options: Any) -> "Figure":
        """The forest plot of the studies; or of their slopes, for doses; or of the treatments, for a network."""
        kind = _one_analysis(self, analysis).table_kind
        if kind.name == "network":
            return self.figure("network_forest", analysis, **options)
        return self.figure("dose_slopes" if kind.per_dose else "forest", analysis, **options)

    def funnel(self, analysis: str | None = None, **options: Any) -> "Figure":
        """The funnel plot."""
        return self.figure("funnel", analysis, **options)

    def figure(self, name: str, analysis: str | None = None, **options: Any) -> "Figure":
        """One figure, by its name in `figures()`."""
        from workflow_lib.api import drawing

        return drawing.one_figure(_one_analysis(self, analysis), name, options)

    def figures(self, analysis: str | None = None, **options: Any) -> dict[str, "Figure"]:
        """Every figure that applies, by name."""
        return draw(self, analysis, **options)

    def report(self, path: str | os.PathLike[str] = "report.html") -> Path:
        """Write the report, one HTML file with its figures inside, and return its path."""
        from workflow_lib.api.reporting import report_of

        file = Path(path).expanduser()
        if file.suffix.lower() not in (".html", ".htm"):
            raise InputError([Fault(str(file), "the report is a web page.", "Give a name that ends in .html.")])
        file.parent.mkdir(parents=True, exist_ok=True)
        file.write_bytes(report_of(self).encode())
        return file

    def __repr__(self) -> str:
        return display.as_text(self)

    def _repr_html_(self) -> str:
        return display.as_html(self)


def draw(results: Results, analysis: str | None = None, **options: Any) -> dict[str, "Figure"]:
    """The figures of one analysis, by name, as `results.figures()` gives them."""
    from workflow_lib.api import drawing

    return drawing.all_figures(_one_analysis(results, analysis), options)


def _one_analysis(results: Results, analysis: str | None) -> Results:
    known = results.analyses
    if analysis is None and len(known) > 1:
        remedy = f"Name one of: {', '.join(known[:_MOST_SUGGESTED])}."
        raise InputError([Fault("analysis", f"there are {len(known):,} analyses.", remedy)])
    if analysis is not None and analysis not in known:
        remedy = suggest(analysis, known[:_MOST_SUGGESTED]) if len(known) > 1 else "Leave it out: there is only one."
        raise InputError([Fault("analysis", f"{analysis} is not one of these analyses.", remedy)])
    return next(results.each(known if analysis is None else [analysis]))
