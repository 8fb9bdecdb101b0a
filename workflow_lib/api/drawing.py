"""One analysis's figures, for a person to show, restyle and save."""

import io
import warnings
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, get_args

from matplotlib import rc_context
from matplotlib.figure import Figure

from workflow_lib.config.figures import FigureSettings, Kind
from workflow_lib.config.load import check
from workflow_lib.core.faults import Fault, InputError, suggest
from workflow_lib.core.results import Results
from workflow_lib.figures import stage
from workflow_lib.figures.editable import make_editable

_SCREEN_DPI = 110


class ShownFigure(Figure):
    """A figure that a notebook shows without pyplot, and whose saved files keep their text as text."""

    def savefig(self, *arguments: Any, **keywords: Any) -> None:
        with rc_context({"svg.fonttype": "none", "pdf.fonttype": 42}):
            super().savefig(*arguments, **keywords)

    def _repr_png_(self) -> bytes:
        file = io.BytesIO()
        self.savefig(file, format="png", dpi=_SCREEN_DPI)
        return file.getvalue()


def all_figures(results: Results, options: Mapping[str, Any]) -> dict[str, Figure]:
    """`options` amend the dataset's keys under `figures`."""
    return {drawn.name: _handed_over(drawn) for drawn in stage.draw(_styled(results, options))}


def one_figure(results: Results, name: str, options: Mapping[str, Any]) -> Figure:
    """Of a figure that is drawn for each model, the name without a model gives the first."""
    kinds = [kind for kind in get_args(Kind) if name == kind or name.startswith(f"{kind}_")]
    found = {drawn.name: drawn for drawn in stage.draw(_styled(results, {**options, "kinds": kinds}))}
    for candidate in (name, *(f"{name}_{model}" for model in results.models)):
        if candidate in found:
            if (pages := found[candidate].pages) > 1 and found[candidate].page == 1:
                warnings.warn(f"This is the first of {pages} pages; the next is {candidate}_page2.", stacklevel=3)
            return _handed_over(found[candidate])
    names = [drawn.name for drawn in stage.draw(_styled(results, {**options, "kinds": None}))]
    remedy = suggest(name, names) if names else "They give no figure at all."
    raise InputError([Fault("figure", f"these data and models give no figure {name}.", remedy)])


def _styled(results: Results, options: Mapping[str, Any]) -> Results:
    keys = {**results.settings.figures.model_dump(exclude_unset=True), **options}
    settings = results.settings.model_copy(update={"figures": check(FigureSettings, keys, "figures")})
    return replace(results, settings=settings)


def _handed_over(drawn: stage.Drawn) -> Figure:
    for message in drawn.warnings:
        warnings.warn(f"{drawn.name}: {message}", stacklevel=4)
    figure = drawn.figure
    make_editable(figure)
    figure.__class__ = ShownFigure
    return figure
