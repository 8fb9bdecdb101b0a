"""Conditional means and standard deviations against τ², over its likelihood (Carlin's Figures 1 and 6)."""

from dataclasses import replace

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from workflow_lib.core.numerics.groups import Floats
from workflow_lib.core.results import Results
from workflow_lib.figures import style
from workflow_lib.figures.bayes.analysis import analysis_of
from workflow_lib.figures.chart import Axis, Chart
from workflow_lib.figures.scales import axis_name
from workflow_lib.models.bayes.fit import hierarchy_of

_MARKS = {"REML estimate of τ²": (style.CONTRAST, "--"), "Posterior median of τ²": (style.INK, ":")}
# More lines than this merge into a block.
_MOST_LINES = 200


def trace(results: Results, model: str) -> Figure | None:
    """For normal study effects, and only where there are studies enough to give τ² a likelihood."""
    fit = analysis_of(results, model)
    if fit is None or fit.assumed.df is not None or len(fit.y) <= fit.x.shape[1]:
        return None
    tau = fit.row("tau")
    marked = tau["eb_estimate"] ** 2, tau["effect"] ** 2
    tau2 = max(min(1.5 * tau["upper"] ** 2, 20 * marked[1]), 1.5 * marked[0]) * np.linspace(0, 1, 121) ** 2
    hierarchy = hierarchy_of(fit.y, fit.v, fit.x, fit.assumed)
    with np.errstate(all="ignore"):
        given = hierarchy.given(np.log(np.sqrt(tau2) / hierarchy.unit)[None], np.zeros(1, dtype=np.intp))
        log_likelihood, effects, studies = given.log_likelihood(), given.effects(), given.studies()
    shown = np.argsort(fit.y)[np.unique(np.linspace(0, len(fit.y) - 1, _MOST_LINES).round().astype(int))]
    many = "Studies" if len(shown) == len(fit.y) else f"{len(shown)} of the studies"
    chart = Chart(style.title_of(results), width=520, shape=0.66, across=2, least_panel=150)
    likelihood = np.exp(log_likelihood - log_likelihood.max())
    moments = {
        "mean": Axis(fit.label, results.scale),
        "SD": Axis(axis_name("SD", replace(results.scale, unit="", size=None))),
    }
    for name, lines in ((fit.mean_name, [e[:1] for e in effects]), (many, [s[shown] for s in studies])):
        for own, (moment, axis) in zip(lines, moments.items(), strict=False):
            panel = chart.add_panel(Axis("τ²"), axis, f"{name}: posterior {moment} given τ²")
            _panel(panel.axes, tau2, own, likelihood, marked)
    marks = {name: Line2D([], [], color=colour, ls=dash, lw=1) for name, (colour, dash) in _MARKS.items()}
    return chart.finish(legend={"Likelihood of τ²": Patch(color=style.PALE), **marks})


def _panel(axes: Axes, tau2: Floats, lines: Floats, likelihood: Floats, marked: tuple[float, float]) -> None:
    axes.fill_between(tau2, 0.95 * likelihood, color=style.PALE, lw=0, transform=axes.get_xaxis_transform())
    paths = [np.column_stack([tau2, line]) for line in lines]
    width = 1.6 if len(lines) == 1 else 0.7 if len(lines) <= 40 else 0.25
    axes.add_collection(LineCollection(paths, colors=style.ACCENT, linewidths=width))
    for value, (colour, dash) in zip(marked, _MARKS.values(), strict=True):
        axes.axvline(value, color=colour, ls=dash, lw=1, clip_on=False, zorder=3)
    margin = max(0.06 * np.ptp(lines), 1e-3 * np.abs(lines).max()) or np.sqrt(tau2[-1])
    axes.set(xlim=(0, tau2[-1]), ylim=(lines.min() - margin, lines.max() + margin))
