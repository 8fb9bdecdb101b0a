"""What the diagnostic figures share: the studies as points, and the pooled result."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import PathCollection

from workflow_lib.core.numerics.groups import Floats
from workflow_lib.core.results import Results
from workflow_lib.figures.chart import Axis
from workflow_lib.figures.labels import increment_of, with_increment
from workflow_lib.figures.scales import axis_name
from workflow_lib.figures.style import ACCENT, ACCENT_PALE
from workflow_lib.models.summary import OK

# Above these counts, points overlap unless they are smaller, and an SVG or PDF is slow unless they are an image.
CROWDED_ABOVE, RASTER_ABOVE = 60, 2000
# Two points show no pattern.
FEWEST_POINTS = 3


def pooled_row(results: Results, model: str) -> pd.Series | None:
    """The one pooled effect of a model; None for a meta-regression, a curve or a failed fit."""
    settings = results.models[model]
    if settings.regressed_on or settings.curved:
        return None
    summary = results.table("summary", model)
    rows = summary[summary["term"].isin(["effect", "dose"]) & (summary["status"] == OK)]
    return rows.iloc[0] if len(rows) else None


def study_points(results: Results, model: str) -> pd.DataFrame:
    """The rows of `studies` that have an estimate and an error; from the effects, if the model lists none."""
    studies = results.table("studies", model)
    if not results.table_kind.per_dose and not ("se" in studies and studies["se"].notna().any()):
        own = results.rows[["study", "position", "estimate"]].assign(se=np.sqrt(results.rows["variance"]))
        more = studies.drop(columns=["study", "estimate", "se"], errors="ignore")
        studies = own.merge(more, how="left", on="position") if len(studies) else own
    return studies.dropna(subset=["estimate", "se"]) if "se" in studies else studies.iloc[:0]


def effect_axis(results: Results) -> Axis:
    """A slope's increment takes the place of the scale's name."""
    label = results.effect_measure.label
    name = with_increment(results, label) if increment_of(results) else axis_name(label, results.scale)
    return Axis(name, results.scale)


def dot_area(count: int) -> int:
    return 16 if count <= CROWDED_ABOVE else 7


def bubble_areas(weight: Floats, heaviest: float | None = None) -> Floats:
    """The squares of the circles' diameters, in points."""
    largest = float(np.clip(4000 / len(weight), 25, 260))
    return np.maximum(largest * weight / (heaviest or weight.max()), 5)


def bubbles(
    axes: Axes, x: Floats, y: Floats, weight: Floats, heaviest: float | None = None, colour: str = ACCENT, **style: str
) -> PathCollection:
    """Circles with area in proportion to weight, the small ones on top; smaller when there are many."""
    order = np.argsort(-weight, kind="stable")
    area = bubble_areas(weight, heaviest)[order]
    face = ACCENT_PALE if colour == ACCENT else "white"
    circles = axes.scatter(x[order], y[order], area, face, edgecolors=colour, linewidths=0.7, **style)  # type: ignore[arg-type]
    circles.set(zorder=3, clip_on=False, rasterized=len(x) > RASTER_ABOVE)
    return circles
