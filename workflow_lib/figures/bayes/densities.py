"""Posterior and predictive densities (Carlin's Figure 3), computed exactly rather than from draws."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from workflow_lib.core import wording
from workflow_lib.core.numerics.groups import Floats, Groups
from workflow_lib.core.results import Results
from workflow_lib.core.scales import Scale
from workflow_lib.figures import style
from workflow_lib.figures.bayes.analysis import Analysis, analysis_of
from workflow_lib.figures.chart import Axis, Chart
from workflow_lib.models.bayes.choices import describe
from workflow_lib.models.bayes.fit import posteriors
from workflow_lib.models.bayes.mixture import Mixture
from workflow_lib.models.bayes.posterior import Posterior
from workflow_lib.models.bayes.priors import Prior

_STUDIES_ACROSS = 4
_POINTS = np.linspace(0, 1, 201)
_LINES: dict[str, dict[str, Any]] = {
    "Full Bayes": {"color": style.ACCENT, "lw": 1.3},
    "Empirical Bayes": {"color": style.CONTRAST, "lw": 1, "ls": "--"},
    "Prior on τ": {"color": style.INK, "lw": 1, "ls": ":"},
}


def densities(results: Results, model: str) -> Figure | None:
    """A row for the mean, a new study and τ; rows for any slopes; and rows for a few studies."""
    fit = analysis_of(results, model)
    if fit is None:
        return None
    scale, level, p = results.scale, results.settings.level, fit.x.shape[1]
    chosen, absent = _chosen_studies(fit, results.settings.figures.posterior_studies)
    chart = Chart(style.title_of(results), width=520, shape=0.7, across=_STUDIES_ACROSS, least_panel=95)

    def panel(name: str, row: pd.Series, axis: Axis, new_row: bool = False) -> Axes:
        numbers = wording.interval(row["effect"], row["lower"], row["upper"], axis.scale).replace("-", "−")
        return chart.add_panel(axis, None, name, numbers, new_row).axes

    def effect(name: str, mixture: Mixture, row: pd.Series, axis: Axis, new_row: bool = False) -> None:
        _effect(panel(name, row, axis, new_row), mixture, row, axis.scale)

    with np.errstate(all="ignore"):
        posterior = next(posteriors(fit.y, fit.v, Groups.of(len(fit.y)), fit.x, fit.assumed))
        effects = [posterior.effects.take(np.array([j])) for j in range(p + 1)]
        effect(fit.mean_name, effects[0], fit.row("mean"), Axis(fit.label, scale))
        effect("A new study", effects[p], fit.row("new_study"), Axis(fit.label, scale))
        _tau(panel("Heterogeneity", fit.row("tau"), Axis("τ")), posterior, fit.row("tau"), fit.assumed.tau_prior)
        of_slopes = Axis("Coefficient, as a ratio" if scale.slopes_are_ratios else "Coefficient", scale.of_slopes)
        for j in range(1, p):
            effect(fit.posterior.iloc[j]["term"], effects[j], fit.posterior.iloc[j], of_slopes)
        studies = [(mixture, own) for _, mixture, _ in posterior.studies for own in range(len(mixture))]
        for at in chosen:
            (mixture, own), row = studies[at], fit.studies.iloc[at]
            axis = Axis(fit.label, results.row_scale(row["position"]))
            effect(row["study"], mixture.take(np.array([own])), row, axis, new_row=at == chosen[0])
    names = list(_LINES)[: 3 if np.isfinite(fit.assumed.tau_prior.typical) else 2]
    legend: dict[str, Any] = {wording.interval_name(level, credible=True): Patch(color=style.ACCENT_PALE)}
    legend |= {name: Line2D([], [], **_LINES[name]) for name in names}
    notes = [f"Prior: {describe(fit.assumed)}."]
    if absent:
        notes.append(f"Asked for, but not in this fit: {wording.listed(absent)}")
    return chart.finish(notes, legend)


def _chosen_studies(fit: Analysis, stated: tuple[str, ...]) -> tuple[list[int], list[str]]:
    """The places of the studies to draw, and any stated names that the fit lacks.

    Unless stated, they are the lowest, the highest, the most precise and the least precise.
    """
    if stated:
        names, asked = fit.studies["study"].tolist(), dict.fromkeys(stated)
        return [names.index(name) for name in asked if name in names], [name for name in asked if name not in names]
    if len(fit.y) == 1:
        return [], []
    wanted = [fit.y.argmin(), fit.y.argmax(), fit.v.argmin(), *np.argsort(-fit.v)[:_STUDIES_ACROSS]]
    return sorted(list(dict.fromkeys(map(int, wanted)))[:_STUDIES_ACROSS]), []


def _effect(axes: Axes, mixture: Mixture, row: pd.Series, scale: Scale) -> None:
    far_low, lower, median, upper, far_high = mixture.quantile(np.array([0.002, 0.16, 0.5, 0.84, 0.998]))[0]
    low, high = max(far_low, median - 3 * (upper - lower)), min(far_high, median + 3 * (upper - lower))
    x = low + (high - low) * _POINTS
    limits = scale.pooled([row["lower"], row["upper"]])
    _shade(axes, x, mixture.density(x[:, None])[:, 0], *limits)
    if row["eb_se"] > 0:
        z = (x - row["eb_estimate"]) / row["eb_se"]
        axes.plot(x, np.exp(-z * z / 2) / (row["eb_se"] * np.sqrt(2 * np.pi)), **_LINES["Empirical Bayes"])
    if low < (threshold := scale.pooled(row["threshold"])) < high:
        axes.axvline(float(threshold), color=style.GREY, lw=0.6)
    axes.set(xlim=(low, high), ylim=(0, None))


def _tau(axes: Axes, posterior: Posterior, row: pd.Series, prior: Prior) -> None:
    """Densities are averages over short steps, since some priors are unbounded at zero."""
    high = min(float(posterior.tau_quantile(np.array([0.998]))[0, 0]), 8 * row["effect"])
    edges = high * _POINTS
    middles, step = (edges[1:] + edges[:-1]) / 2, edges[1]
    density = np.diff(posterior.log_tau.cdf(np.log(edges / posterior.unit)[None])[0]) / step
    _shade(axes, middles, density, row["lower"], row["upper"])
    top = 1.15 * density[2:].max()
    if np.isfinite(prior.typical):
        t = np.linspace(-12, 12, 2401)
        total = np.trapezoid(np.exp(prior.log_density(prior.typical + 0.05 * np.sinh(t))) * 0.05 * np.cosh(t), t)
        expected = np.exp(prior.log_density(np.log(middles))) / (middles * total)
        axes.plot(middles, expected, **_LINES["Prior on τ"])
        top = max(top, min(1.05 * expected.max(), 2 * top))
    if np.isfinite(row["eb_estimate"]) and row["eb_estimate"] < high:
        axes.axvline(row["eb_estimate"], clip_on=False, **_LINES["Empirical Bayes"])
    axes.set(xlim=(0, high), ylim=(0, top))


def _shade(axes: Axes, x: Floats, density: Floats, lower: float, upper: float) -> None:
    inside = np.clip(x, *np.clip([lower, upper], x[0], x[-1]))
    axes.fill_between(inside, np.interp(inside, x, density), color=style.ACCENT_PALE, lw=0)
    axes.plot(x, density, **_LINES["Full Bayes"])
