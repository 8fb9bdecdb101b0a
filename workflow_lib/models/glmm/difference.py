"""Risk and rate differences by the delta method, and numbers needed to treat."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import special

from workflow_lib.core.evidence import Evidence
from workflow_lib.core.numerics.groups import Bools, Floats, Groups, Ints, Texts
from workflow_lib.core.scales import IDENTITY
from workflow_lib.models.glmm.counts import CONDITIONAL, STRATIFIED
from workflow_lib.models.glmm.newton import variance_of
from workflow_lib.models.glmm.solution import Solution
from workflow_lib.models.methods.glmm import Glmm
from workflow_lib.models.summary import OK, first_reason, interval, join_notes, note_where, summary_rows

NO_DIFFERENCE = 1e-14  # a smaller one is rounding error, and has no number needed to treat
ABOVE_ONE = "The upper limit implies a risk above 1, so do not rely on it. For common events, prefer measure: RD."
OVERFLOW = "The ratio where the moderators are zero is too extreme. Set center: true."
NO_MEDIAN = "Most control arms have no events, so their median gives no baseline. State a control_risk."
OWN_BASELINE = (
    "The baseline is this model's own estimate, and not the control risk of the absolute effects, so this difference "
    "and its number needed to treat are not theirs."
)
NO_FIRST = "The first study has no events, or only events, so it gives no baseline. Use baseline: average."


@dataclass(frozen=True)
class Baselines:
    """For each analysis, from all its studies: their number, and control risks or rates as observed.

    `unused` is what the studies that the model leaves out add to the average: nothing, unless they have only events.
    """

    studies: Floats
    average: Floats
    first: Floats
    first_is_used: Bools
    unused: Floats
    median: Floats

    @classmethod
    def of(cls, risks: Floats, used: Bools, groups: Groups, median: Floats) -> "Baselines":
        first = groups.position == 0
        unused = groups.mean(risks * ~used)
        sizes = groups.sizes.astype(float)
        return cls(sizes, groups.mean(risks), groups.sum(risks * first), groups.any(used & first), unused, median)

    def chosen(self, baseline: str | float) -> Floats:
        """The risks that the setting `baseline` asks for."""
        if isinstance(baseline, float):
            return np.full(len(self.studies), baseline)
        return {"first": self.first, "average": self.average, "median": self.median}[baseline]

    def take(self, chosen: Ints) -> "Baselines":
        return Baselines(*(values[chosen] for values in vars(self).values()))


def baseline_for(model: Glmm, structure: str, evidence: Evidence) -> str | float:
    """The model's own setting, or else the analysis's baseline: its first `control_risk`, or the median.

    A structure without study intercepts estimates the control risk itself, and keeps that in place of the median.
    One stated risk cannot serve several categories of outcome.
    """
    if model.baseline is not None:
        return model.baseline
    if evidence.settings.control_risk and evidence.kind != "exclusive_outcomes":
        return float(evidence.settings.control_risk[0])
    return "median" if structure in STRATIFIED else "average"


def difference_rows(
    solution: Solution, outcome: int, evidence: Evidence, baselines: Baselines, effect: pd.DataFrame
) -> pd.DataFrame:
    """The `difference` row of each analysis, beside its `effect` row."""
    setup = solution.setup
    baseline = baseline_for(setup.model, setup.structure, evidence)
    refusal = np.where(effect["status"] == OK, "", "The effect has no estimate.").astype(object)
    refusal = first_reason(refusal, note_where(~baselines.first_is_used & (baseline == "first"), NO_FIRST))
    refusal = first_reason(refusal, note_where((baselines.median == 0) & (baseline == "median"), NO_MEDIAN))
    if baseline not in ("average", "first") or setup.structure in CONDITIONAL or setup.model.distribution == "discrete":
        risk = baselines.chosen(baseline)
        numbers = _at_known_risk(risk, effect, setup.counts.binomial)
        impossible = (risk <= 0) | ((risk >= 1) & setup.counts.binomial) | ((risk > 1) & (evidence.measure == "RR"))
        refusal = first_reason(refusal, note_where(impossible, "The baseline risk must lie between 0 and 1."))
        refusal = first_reason(refusal, note_where(~np.isfinite(numbers["estimate"]), OVERFLOW))
        where = ", and the ratio where the moderators are zero" if setup.counts.modifiers.shape[1] > 1 else ""
        note = f"The baseline is taken as known{where}."
    else:
        estimate, se, risk = (solution.spread(values) for values in _fitted(solution, outcome, baselines))
        numbers = interval(estimate, se, IDENTITY, evidence.settings.level, effect["df"].to_numpy(dtype=float))
        note = "The baseline is the first study's, so it depends on the order of rows." if baseline == "first" else ""
        note = note if setup.structure in STRATIFIED else OWN_BASELINE
    above_one = (evidence.measure == "RR") & (risk + numbers["estimate"] > 1)
    refusal = first_reason(refusal, note_where(above_one, "At this baseline the risk with treatment would exceed 1."))
    needed, open_ended = _needed_to_treat(numbers)
    outside = (evidence.measure != "IRR") & (risk + numbers["upper"] > 1)
    open_ended = join_notes(open_ended, note_where(outside, ABOVE_ONE))
    notes: Texts = np.where(refusal == "", join_notes(open_ended, note), "")
    return summary_rows(
        evidence, "difference", effect["k"].to_numpy(), refusal, notes, **numbers, **needed, baseline=risk
    )


def _at_known_risk(risk: Floats, effect: pd.DataFrame, binomial: bool) -> dict[str, Floats]:
    """The difference is then a monotone function of the ratio, so the ratio's limits and p carry over."""
    ratio, lower, upper, se, p, df = effect[["effect", "lower", "upper", "se", "p", "df"]].to_numpy(dtype=float).T

    def treated(times: Floats) -> Floats:
        return risk * times / (1 + risk * (times - 1)) if binomial else risk * times

    with np.errstate(all="ignore"):
        estimate, slope = treated(ratio) - risk, treated(ratio) * (1 - binomial * treated(ratio))
        limits = {"lower": treated(lower) - risk, "upper": treated(upper) - risk}
    return {"estimate": estimate, "se": slope * se, "effect": estimate, **limits, "p": p, "df": df}


def _fitted(solution: Solution, outcome: int, baselines: Baselines) -> tuple[Floats, Floats, Floats]:
    """Equation 2.14, averaged over studies with their random effects at zero; its standard error; the control risk."""
    setup, fit, problem = solution.setup, solution.top.fit, solution.setup.problem
    counts, size, local = setup.counts, len(problem.fixed), list(problem.local)
    studies, cells = counts.studies.take(fit.studies)
    gamma = np.zeros((len(studies), problem.cells.columns.shape[1]))
    gamma[:, [*local, *problem.fixed]] = np.hstack([fit.local, fit.shared[fit.groups.index, :size]])
    first = setup.model.baseline == "first"
    present = counts.totals[1][fit.studies, outcome] > 0
    leading = fit.groups.min(np.where(present, fit.studies, np.inf))[fit.groups.index] == fit.studies
    of_study = leading if first else 1 / baselines.studies[fit.analyses][fit.groups.index]
    weight = (counts.size * counts.indicators[:, outcome])[cells]
    weight *= (of_study / np.where(present, studies.sum(weight), 1))[studies.index]
    # The mean rate of people with normal intercepts is exp(σ²/2) times their median rate.
    sigma = fit.shared[:, size] if counts.personal and not counts.binomial else np.zeros(len(fit.analyses))
    risks, gradients = [], []
    for code in (setup.control_code + 1, setup.control_code):
        x = counts.columns(code)[cells]
        eta = np.einsum("jc,jc->j", x, gamma[studies.index]) + (sigma**2 / 2)[fit.groups.index][studies.index]
        risk = special.expit(eta) if counts.binomial else np.exp(eta)
        risks.append(fit.groups.sum(studies.sum(weight * risk)))
        gradients.append(studies.sum(x * (weight * risk * (1 - counts.binomial * risk))[:, None]))
    estimate, gradient = risks[0] - risks[1], gradients[0] - gradients[1]
    own = gradient[:, None, local]
    shared = -fit.groups.sum((own @ fit.coupling)[:, 0])
    shared[:, :size] += fit.groups.sum(gradient[:, list(problem.fixed)])
    if counts.personal:
        shared[:, size] += sigma * estimate
    variance = variance_of(shared, fit.covariance)
    variance += fit.groups.sum((own @ fit.local_variance @ own.mT)[:, 0, 0])
    return estimate, np.sqrt(variance), risks[1] + (0 if first else baselines.unused[fit.analyses])


def _needed_to_treat(numbers: dict[str, Floats]) -> tuple[dict[str, Floats], Texts]:
    """Limits on the estimate's side of no difference (Altman 1998); the upper one is open if they include it."""
    size = np.abs(numbers["estimate"])
    lower, upper = numbers["lower"], numbers["upper"]
    far, near = np.where(numbers["estimate"] > 0, [upper, lower], [-lower, -upper])
    needed = {"nnt": size, "nnt_lower": far, "nnt_upper": near}
    note = note_where(
        near <= 0, "The interval includes no difference, so the number needed to treat has no upper limit."
    )
    return {name: 1 / np.where(value > NO_DIFFERENCE, value, np.nan) for name, value in needed.items()}, note
