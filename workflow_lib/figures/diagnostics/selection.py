"""How a selection model, PET and PEESE reach their adjusted estimates."""

from dataclasses import replace

import numpy as np
from matplotlib.figure import Figure

from workflow_lib.core import wording
from workflow_lib.core.measures import MEASURES
from workflow_lib.core.results import Results
from workflow_lib.figures import style
from workflow_lib.figures.chart import Axis, Chart
from workflow_lib.figures.diagnostics.points import RASTER_ABOVE, dot_area, effect_axis, study_points
from workflow_lib.figures.intervals import Row, interval_plot
from workflow_lib.figures.labels import interval_of, records, test_text
from workflow_lib.models.methods.selection import Peese, Pet, PetPeese, Selection
from workflow_lib.models.selection.regression import CHOICE

_CHANCE = replace(MEASURES["GENERIC_RATIO"], label="Relative chance")


def selection_weights(results: Results, model: str) -> Figure | None:
    weights, settings = records(results.table("selection_weights", model)), results.models[model]
    if not weights or not isinstance(settings, Selection):
        return None
    rows = [
        Row(
            f"{row['p_above']:g} to {row['p_up_to']:g}",
            row["estimate"],
            row["lower"],
            row["upper"],
            before=(wording.as_given(row["k"]),),
            text="1 (reference)" if row is weights[0] else None,
        )
        for row in weights
    ]
    (test,) = (row for row in records(results.table("tests", model)) if row["test"] == "selection")
    return interval_plot(
        rows,
        _CHANCE,
        title=style.title_of(results),
        label=f"One-sided p, for {settings.favoured}",
        before=["Studies"],
        interval=wording.interval_name(results.settings.level),
        notes=[f"Model: {model}. Test against equal chances of publication: {test_text(test)}."],
    )


def small_study_regression(results: Results, model: str) -> Figure | None:
    """One figure has the lines of all such models."""
    fitted = {
        name: summary.set_index("term")
        for name, settings in results.models.items()
        if isinstance(settings, Pet | Peese | PetPeese)
        and ((summary := results.table("summary", name))["status"] == "ok").all()
    }
    if model not in fitted:
        return None
    chart = Chart(style.title_of(results))
    axes = chart.add_panel(effect_axis(results), Axis("Standard error")).axes
    points, chosen = study_points(results, model), CHOICE.among(results.table("remarks"))
    dots = axes.scatter(
        points["estimate"], points["se"], dot_area(len(points)), style.GREY, linewidths=0, label="Study"
    )
    dots.set(zorder=2, rasterized=len(points) > RASTER_ABOVE)
    se = np.linspace(0, 1.05 * points["se"].max(), 60)
    axes.axvline(0, color=style.LIGHT, linewidth=0.7)
    for at, (name, terms) in enumerate(fitted.items()):
        settings = results.models[name]
        peese = (
            chosen.set_index("model")["peese"][name] if isinstance(settings, PetPeese) else isinstance(settings, Peese)
        )
        line = terms["estimate"]["effect"] + terms["estimate"]["slope"] * (se**2 if peese else se)
        shown = wording.interval(*interval_of(records(terms)[0]), results.scale).replace("-", "−")
        (drawn,) = axes.plot(
            line, se, markevery=[0], markersize=5, clip_on=False, label=f"{settings.label({})}: {shown}"
        )
        look = at % len(style.COLOURS)
        drawn.set(color=style.COLOURS[look], linestyle=style.DASHES[look], marker=style.MARKERS[look])
    axes.set_ylim(se[-1], 0)
    return chart.finish()
