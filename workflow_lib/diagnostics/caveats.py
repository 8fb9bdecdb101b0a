"""What could change a reader's conclusion, and takes another fit to see. See also `models/caveats.py`."""

import numpy as np
import pandas as pd

from workflow_lib.core.evidence import Evidence
from workflow_lib.core.kinds import TWO_ARM_COUNTS
from workflow_lib.core.measures import MEASURES
from workflow_lib.core.numerics.groups import Bools, Floats
from workflow_lib.core.remarks import Remark, Weight, remarks_table
from workflow_lib.core.tables import Tables, stack
from workflow_lib.core.wording import interval, limits, listed, p_value
from workflow_lib.diagnostics.alternatives import Doubt, ordinary_ratios
from workflow_lib.diagnostics.fitted import FittedModel
from workflow_lib.diagnostics.refits import effect_numbers
from workflow_lib.effects.stage import arms_of
from workflow_lib.models.defaults import FEW_EVENTS, Plan
from workflow_lib.models.methods.closed_form import MantelHaenszel
from workflow_lib.models.methods.pooling import Common
from workflow_lib.models.summary import OK
from workflow_lib.models.without_counts import countable

# A bias of half a standard error makes a 95% interval miss on one side three times as often as it should.
MATERIAL_BIAS = 0.5
# Below this overall risk, and with few events an arm, the weights of inverse-variance pooling are mostly noise.
RARE_RISK = 0.02
# With fewer studies a t interval has one degree of freedom, and includes nearly anything.
FEWEST_FOR_T = 3
MOST_NAMED = 2
# The usual level, at which a reader would take the test to reject a straight line.
BENDS_BELOW = 0.05


def _flips(term: str, alternatives: list[str], more: int) -> str:
    about = "" if term in ("effect", "dose") else f" about {term}"
    others = [f"with {more} more"] if more else []
    return f"The conclusion{about} changes {listed([*(f'with {label}' for label in alternatives), *others])}."


def _sparse(shown: str) -> str:
    text = "Some arms have no events, and inverse-variance pooling is likely to be biased on these counts."
    return f"{text} Mantel-Haenszel gives {shown}." if shown else f"{text} Prefer a model of the counts."


def _peto(shown: str) -> str:
    text = "Peto's odds ratio is biased here, as happens with unequal arms or a large effect."
    return f"{text} Mantel-Haenszel gives {shown}." if shown else f"{text} Prefer Mantel-Haenszel or a count model."


def _bent(curve: str, p: float) -> str:
    return (
        f"The model “{curve}” finds that the relation is not a straight line ({p_value(p)}), so one slope can "
        "mislead. Read the curve."
    )


NOT_LINEAR = Remark("not_linear", Weight.CAVEAT, _bent)
CONCLUSION_FLIPS = Remark("conclusion_flips", Weight.CAVEAT, _flips)
SPARSE_COUNTS = Remark("biased_by_sparse_counts", Weight.CAVEAT, _sparse)
PETO_BIASED = Remark("peto_biased", Weight.CAVEAT, _peto)


def flips(sensitivity: pd.DataFrame, measure: str) -> pd.DataFrame:
    """A caveat for each term whose conclusion changes under an alternative that gives reason for doubt."""
    if not (sensitivity["changes"] == "yes").any():
        return remarks_table([])
    keys = ["analysis", "term"]
    claimed = sensitivity.groupby(keys, sort=False)["conclusion"].transform("first") != "unclear"
    doubt, too_few = sensitivity["doubt"], (sensitivity["choice"] == "test") & (sensitivity["k"] < FEWEST_FOR_T)
    doubtful = ((doubt == Doubt.EITHER_WAY) | ((doubt == Doubt.IF_EFFECT_LOST) & claimed)) & ~too_few
    changed = sensitivity.loc[doubtful & (sensitivity["changes"] == "yes"), [*keys, "variant", "lower", "upper"]]
    found: dict[tuple[str, str], list[str]] = {}
    for analysis, term, variant, lower, upper in changed.itertuples(index=False, name=None):
        shown = limits(lower, upper, MEASURES[measure].scale_of(term))
        found.setdefault((analysis, term), []).append(f"{variant} (interval {shown})")
    return remarks_table(
        CONCLUSION_FLIPS.record(analysis, term=term, alternatives=labels[:MOST_NAMED], more=len(labels[MOST_NAMED:]))
        for (analysis, term), labels in found.items()
    )


def bends(plans: list[Plan], fits: Tables) -> pd.DataFrame:
    """A caveat for each straight line of an analysis whose first curve rejects linearity."""
    tests = fits.get("tests", stack([])).reindex(columns=["analysis", "model", "test", "p"])
    tests = tests[tests["test"].isin(["nonlinearity", "nonlinearity_f"])].dropna()
    # As in the report, the F form stands where a model has one.
    has_both = tests.duplicated(["analysis", "model"], keep=False)
    tests = tests[~has_both | (tests["test"] == "nonlinearity_f")].drop_duplicates("analysis")
    bent = tests[tests["p"] < BENDS_BELOW].rename(columns={"model": "curve"})
    if not len(bent):
        return remarks_table([])
    summary, lines = fits["summary"], [plan.name for plan in plans if not plan.model.curved]
    slopes = summary[summary["model"].isin(lines) & (summary["status"] == OK)]
    rows = slopes[["analysis", "model"]].drop_duplicates().merge(bent, on="analysis")
    return NOT_LINEAR.about(rows, curve=rows["curve"], p=rows["p"]).assign(model=rows["model"])


def biases(fitted: FittedModel, sensitivity: pd.DataFrame | None) -> pd.DataFrame:
    """A caveat for each analysis whose counts bias a model's pooling. `sensitivity` has the figure to quote, if any."""
    if fitted.evidence.kind not in TWO_ARM_COUNTS or fitted.evidence.settings.dependence:
        return remarks_table([])
    # Where some studies give no counts, Mantel-Haenszel is no other answer to the same question.
    groups = fitted.evidence.groups
    several = groups.count(fitted.evidence.has_estimate()) > 1
    evidence = fitted.evidence.only(several & (countable(fitted.evidence).groups.sizes == groups.sizes))
    if not len(evidence.analyses):
        return remarks_table([])
    if evidence.measure == "PETO":
        remark, biased = PETO_BIASED, _distance_from_mantel_haenszel(evidence) > MATERIAL_BIAS
    elif fitted.model.uses_estimates and evidence.measure in MantelHaenszel.estimates():
        remark, biased = SPARSE_COUNTS, _too_sparse(evidence)
    else:
        return remarks_table([])
    if not biased.any():
        return remarks_table([])
    quoted = _quoted(evidence, sensitivity, biased)
    return remarks_table(remark.record(name, shown=quoted.get(name, "")) for name in evidence.analyses[biased])


def _too_sparse(evidence: Evidence) -> Bools:
    """Some arm has no events; and either events are rare and few, or the corrections have visibly moved the result."""
    arms, groups = arms_of(evidence), evidence.groups
    events = np.column_stack([arms.a, arms.c])
    empty_arm = groups.any((events == 0).any(axis=1))
    if not empty_arm.any():
        return empty_arm
    few = groups.mean((events < FEW_EVENTS).mean(axis=1)) >= 1 / 2
    rare = (groups.sum(arms.a + arms.c) < RARE_RISK * groups.sum(arms.n1 + arms.n0)) & (not arms.timed)
    moved = _distance_from_mantel_haenszel(evidence) > MATERIAL_BIAS
    return empty_arm & ((few & rare) | moved)


def _distance_from_mantel_haenszel(evidence: Evidence) -> Floats:
    """How far the studies' inverse-variance mean lies from it, in standard errors. Both assume a common effect."""
    weighted, exact = effect_numbers(evidence, Common()), effect_numbers(ordinary_ratios(evidence), MantelHaenszel())
    return np.abs(weighted["estimate"] - exact["estimate"]) / weighted["se"]


def _quoted(evidence: Evidence, sensitivity: pd.DataFrame | None, wanted: Bools) -> dict[str, str]:
    """By analysis, the Mantel-Haenszel row of the sensitivity table in words."""
    if sensitivity is None:
        return {}
    rows = sensitivity[(sensitivity["fitted_by"] == MantelHaenszel.name()) & sensitivity["lower"].notna()]
    rows = rows.loc[rows["analysis"].isin(evidence.analyses[wanted]), ["analysis", "effect", "lower", "upper"]]
    return {row.analysis: interval(row.effect, row.lower, row.upper, evidence.scale) for row in rows.itertuples()}
