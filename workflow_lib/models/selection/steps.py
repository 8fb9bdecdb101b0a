"""The method `selection`."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from scipy import special

from workflow_lib.core.evidence import Evidence
from workflow_lib.core.numerics.distributions import chi2_p, critical_value
from workflow_lib.core.numerics.groups import Floats, Ints, Texts
from workflow_lib.core.remarks import Remark, Weight
from workflow_lib.core.tables import Tables, combine, stack
from workflow_lib.models.likelihoods import component_rows, likelihood_rows, variance_limits
from workflow_lib.models.methods.selection import Selection
from workflow_lib.models.normal.fit import fit_normal, normal_log_likelihood
from workflow_lib.models.selection.likelihood import Likelihood
from workflow_lib.models.selection.search import at_fixed_tau, global_maximum
from workflow_lib.models.summary import (
    NO_ESTIMATE,
    first_reason,
    interval,
    join_notes,
    left_out,
    no_notes,
    note_where,
    own_estimates,
    summary_rows,
    test_rows,
)

# With fewer studies than this in an interval, its weight rests on almost nothing.
FEW_IN_AN_INTERVAL = 3
THIN_INTERVAL = Remark(
    "selection_interval_thin",
    Weight.CAVEAT,
    f"An interval of p has fewer than {FEW_IN_AN_INTERVAL} studies, so its weight and the adjusted effect are rough.",
)


@dataclass(frozen=True)
class SelectionFit:
    """The search works in standard units: the estimates less their `centre`, over their `spread`.

    They are also multiplied by the model's `sign`, so that the higher values are always the favoured ones.
    """

    evidence: Evidence
    model: Selection

    @cached_property
    def centre(self) -> Floats:
        return self.evidence.groups.mean(self.evidence.column("estimate"))

    @cached_property
    def spread(self) -> Floats:
        groups, y, v = self.evidence.groups, self.evidence.column("estimate"), self.evidence.column("variance")
        return np.sqrt(groups.mean((y - self.centre[groups.index]) ** 2 + v))

    @cached_property
    def likelihood(self) -> Likelihood:
        groups, y, v = self.evidence.groups, self.evidence.column("estimate"), self.evidence.column("variance")
        origin, unit = self.model.sign * self.centre[groups.index], self.spread[groups.index]
        cuts = -special.ndtri(np.array(self.model.steps))[:, None] * np.sqrt(v)
        counts = interval_counts(self.evidence, self.model).astype(float)
        return Likelihood(groups, (self.model.sign * y - origin) / unit, v / unit**2, (cuts - origin) / unit, counts)

    @cached_property
    def peak(self) -> tuple[Floats, Floats]:
        if self.model.tau2 == "none":
            return at_fixed_tau(self.likelihood, np.zeros(len(self.spread)), np.arange(len(self.spread)))
        return global_maximum(self.likelihood)

    @cached_property
    def errors(self) -> Floats:
        """Of each coordinate, from the observed information. A τ² of zero is taken as known."""
        points = self.peak[0]
        information = -self.likelihood.at(points, np.arange(len(points)))[2]
        information[points[:, 0] == 0, 0, 0] = 1
        sizes, axes = np.linalg.eigh(np.nan_to_num(information))
        return np.sqrt((axes**2 / np.where(sizes > 0, sizes, np.nan)[:, None]).sum(axis=2))

    @property
    def log_likelihood(self) -> Floats:
        return self.peak[1] - self.evidence.groups.sizes * np.log(self.spread)

    def tau2_limits(self) -> tuple[Floats, Floats]:
        (points, value), limits = self.peak, np.full((2, len(self.spread)), np.nan)
        found = np.flatnonzero(np.isfinite(value))

        def drop(tau: Floats, which: Ints) -> Floats:
            return value[found[which]] - at_fixed_tau(self.likelihood, tau, found[which])[1]

        limits[:, found] = variance_limits(drop, points[found, 0], np.ones(len(found)), self.evidence.settings.level)
        return limits[0] * self.spread**2, limits[1] * self.spread**2


def interval_counts(evidence: Evidence, model: Selection) -> Ints:
    """The studies in each interval of one-sided p, (analyses, steps + 1). An interval includes its upper end."""
    p = special.ndtr(-model.sign * evidence.column("estimate") / np.sqrt(evidence.column("variance")))
    return evidence.groups.count(np.searchsorted(model.steps, p)[:, None] == np.arange(len(model.steps) + 1))


def fit(evidence: Evidence, model: Selection, details: bool = True) -> Tables:
    """Fit the step-function selection model of Vevea and Hedges (1995) at the global maximum of its likelihood."""
    used, notes = evidence.estimable(), left_out(evidence)
    refusal = _refusal(used, model)
    fitted, refused = refusal == "", used.only(refusal != "")
    parts = []
    if fitted.any():
        parts.append(_tables(SelectionFit(used.only(fitted), model), notes.of(used.analyses)[fitted], details))
    if not fitted.all():
        nothing = np.full(len(refused.analyses), np.nan)
        rows = summary_rows(refused, "effect", refused.groups.sizes, refusal[~fitted], effect=nothing)
        parts.append({"summary": rows.assign(test="")})
    return combine([*parts, notes.tables(details)])


def _refusal(used: Evidence, model: Selection) -> Texts:
    k, counts, ends = used.groups.sizes, interval_counts(used, model), (0, *model.steps, 1)
    remedy = "Use fewer steps." if len(model.steps) > 1 else "Check favoured, or move the step."
    empty = "No study has a one-sided p between {:g} and {:g}, so that interval's weight has no estimate. {}"
    return first_reason(
        note_where(k == 0, NO_ESTIMATE),
        note_where(k <= model.parameters, f"This selection model needs at least {model.parameters + 1} studies."),
        *(note_where(own == 0, empty.format(*ends[j : j + 2], remedy)) for j, own in enumerate(counts.T)),
    )


def _tables(fit: SelectionFit, note: Texts, details: bool) -> Tables:
    evidence, model, points = fit.evidence, fit.model, fit.peak[0]
    k, se, random = evidence.groups.sizes, fit.errors[:, 1] * fit.spread, model.tau2 != "none"
    ok = np.isfinite(se)
    estimate = np.where(ok, fit.centre + model.sign * points[:, 1] * fit.spread, np.nan)
    numbers = interval(estimate, se, evidence.scale, evidence.settings.level)
    if random:
        numbers["tau2"] = (points[:, 0] * fit.spread) ** 2
    thin, tables = ok & (fit.likelihood.counts < FEW_IN_AN_INTERVAL).any(axis=1), {}
    if details:
        own = own_estimates(evidence)
        tables = {
            "studies": own[ok[evidence.groups.index]],
            "tests": _test(fit)[ok],
            "selection_weights": stack(_weights(fit, j)[ok] for j in range(len(model.steps) + 1)),
            "likelihood": likelihood_rows(
                evidence, "estimates", k, model.parameters, np.where(ok, fit.log_likelihood, np.nan)
            ),
            "remarks": THIN_INTERVAL.about(evidence.per_analysis(), thin),
        }
    if details and model.profiles_variances:
        lower, upper = fit.tau2_limits()
        numbers |= {"tau2_lower": lower, "tau2_upper": upper}
        tables["variance_components"] = component_rows(evidence, "tau2", numbers["tau2"], lower, upper)[ok]
    notes, refusal = join_notes(note_where(thin, THIN_INTERVAL.text()), note), no_notes(len(k))
    summary = summary_rows(evidence, "effect", k, refusal, notes, **numbers)
    return tables | {"summary": summary.assign(test=np.where(ok, "z", ""))}


def _test(fit: SelectionFit) -> pd.DataFrame:
    """The likelihood ratio against equal weights."""
    evidence, steps = fit.evidence, len(fit.model.steps)
    y, v = evidence.column("estimate"), evidence.column("variance")
    equal = normal_log_likelihood(fit_normal(y, v, evidence.groups, None, fit.model.tau2), v, evidence.groups)
    statistic = np.maximum(2 * (fit.log_likelihood - equal), 0)
    return test_rows(evidence, "selection", statistic, steps, chi2_p(statistic, steps))


def _weights(fit: SelectionFit, j: int) -> pd.DataFrame:
    """The first interval's weight is 1 by definition. The others' limits are found on the log scale."""
    ends, count = (0, *fit.model.steps, 1), len(fit.spread)
    log_weight, se = (fit.peak[0][:, j + 1], fit.errors[:, j + 1]) if j else (np.zeros(count), np.full(count, np.nan))
    margin = critical_value(fit.evidence.settings.level) * se
    with np.errstate(over="ignore"):
        weight, lower, upper = np.exp([log_weight, log_weight - margin, log_weight + margin])
    return fit.evidence.per_analysis(
        term=f"interval {j + 1}",
        p_above=float(ends[j]),
        p_up_to=float(ends[j + 1]),
        k=fit.likelihood.counts[:, j].astype(int),
        estimate=weight,
        se=weight * se,
        lower=lower,
        upper=upper,
    )
