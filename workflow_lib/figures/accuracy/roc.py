"""The summary ROC plot."""

from matplotlib.figure import Figure
from scipy import special

from workflow_lib.core.kinds.accuracy import CELLS, SIDES
from workflow_lib.core.results import Results
from workflow_lib.figures import style
from workflow_lib.figures.chart import Axis, Chart
from workflow_lib.figures.diagnostics.points import bubbles
from workflow_lib.figures.labels import records
from workflow_lib.models.accuracy.regions import FEWEST_FOR_REGIONS, curve, region


def summary_roc(results: Results, model: str) -> Figure | None:
    """Specificity falls from left to right, so that a perfect test is at the top left."""
    fits = records(results.table("summary_roc", model))
    if not fits:
        return None
    (fit,), level = fits, results.settings.level
    note = f"Model: {model}."
    if fit["k"] < FEWEST_FOR_REGIONS:
        note += f" The curve and regions need {FEWEST_FOR_REGIONS} studies."
    chart = Chart(style.title_of(results), width=350, shape=1)
    axes = chart.add_panel(Axis("Specificity"), Axis("Sensitivity"), note=note).axes
    axes.plot([1, 0], [0, 1], color=style.LIGHT, linewidth=0.7)
    studies = results.table("study_accuracy").dropna(subset=list(SIDES)).merge(results.rows[["position", *CELLS]])
    if len(studies):
        sensitivity, specificity = (studies[side].to_numpy(dtype=float) for side in SIDES)
        bubbles(axes, specificity, sensitivity, studies[list(CELLS)].sum(axis=1).to_numpy(float)).set_label("Study")
        if (line := curve(fit, specificity.min(), specificity.max())) is not None:
            axes.plot(*line[::-1], color=style.INK, linewidth=1.1, label="Summary curve", zorder=4)
    for name, dashes, predict in (("confidence", "--", False), ("prediction", ":", True)):
        if (edge := region(fit, level, predict)) is not None:
            axes.plot(
                *edge[::-1], dashes, color=style.CONTRAST, linewidth=1.3, label=f"{level:g}% {name} region", zorder=4
            )
    point = special.expit([fit["logit_specificity"], fit["logit_sensitivity"]])
    axes.plot(*point, "D", color=style.INK, markeredgecolor="white", markersize=7, label="Summary point", zorder=5)
    axes.set(xlim=(1.02, -0.02), ylim=(-0.02, 1.02))
    return chart.finish()
