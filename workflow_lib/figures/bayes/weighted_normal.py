"""The weighted normal plot of Dempster and Ryan (1985), as in Carlin's Figures 2, 4 and 5."""

import numpy as np
from matplotlib.figure import Figure
from scipy import special

from workflow_lib.core import wording
from workflow_lib.core.numerics.groups import Floats, Groups
from workflow_lib.core.results import Results
from workflow_lib.figures import style
from workflow_lib.figures.bayes.analysis import analysis_of
from workflow_lib.figures.chart import Axis, Chart
from workflow_lib.figures.diagnostics.naming import name_points
from workflow_lib.models.normal.fit import fit_normal

# About one normal residual in twenty lies beyond 2, and each end has room for three names.
_NAMED_BEYOND, _MOST_NAMED = 2.0, 3


def weighted_quantiles(residuals: Floats, weights: Floats) -> Floats:
    """The normal quantile at the middle of each residual's step in their weighted distribution function."""
    order = np.argsort(residuals, kind="stable")
    quantiles = np.empty(len(order))
    quantiles[order] = special.ndtri((np.cumsum(weights[order]) - weights[order] / 2) / weights.sum())
    return quantiles


def weighted_normal(results: Results, model: str) -> Figure | None:
    fit = analysis_of(results, model)
    if fit is None or len(fit.y) < fit.x.shape[1] + 2:
        return None
    plug_in = fit_normal(fit.y, fit.v, Groups.of(len(fit.y)), fit.x)
    weights = 1 / (fit.v + plug_in.tau2)
    residuals = (fit.y - fit.x @ plug_in.coefficients[0]) * np.sqrt(weights)
    quantiles, shares = weighted_quantiles(residuals, weights), weights / weights.sum()
    chart = Chart(style.title_of(results), width=375, shape=0.8)
    upright = Axis(f"Standardised residual at τ² = {wording.number(plug_in.tau2[0])}")
    axes = chart.add_panel(Axis("Weighted normal quantile"), upright).axes
    across, up = (max(2.0, np.abs(values).max()) * 1.12 for values in (quantiles, residuals))
    line = np.linspace(-across, across, 81)
    sd = np.sqrt(special.ndtr(line) * special.ndtr(-line) * (shares**2).sum() * 2 * np.pi) * np.exp(line**2 / 2)
    axes.fill_between(line, line - sd, line + sd, color=style.PALE, lw=0, label="±1 SD, pointwise")
    axes.plot(line, line, color=style.GREY, lw=0.8, ls="--", label="Normal")
    area = (4 + 36 * shares / shares.max()) * (1 if len(shares) <= 50 else 0.35)
    axes.scatter(
        quantiles, residuals, area, style.ACCENT, edgecolors="white", lw=0.3, zorder=3, label="Study, by weight"
    )
    axes.set(xlim=(-across, across), ylim=(-up, up))
    chart.size_panels()
    outliers = [
        at
        for side in (1, -1)
        for at in np.argsort(-side * residuals)[:_MOST_NAMED]
        if side * residuals[at] > _NAMED_BEYOND
    ]
    unnamed = name_points(axes, quantiles, residuals, list(fit.studies["study"]), outliers)
    return chart.finish([f"No room to name {wording.counted(unnamed, 'outlier')}."] if unnamed else [])
