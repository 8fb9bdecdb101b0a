"""Tests of funnel-plot asymmetry.

All but Begg's are the t test of one slope in a weighted regression with a multiplicative error variance. Each is a
function that gives the outcome, its inverse weight and the predictor; NaN leaves a study out.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from workflow_lib.core.evidence import Evidence
from workflow_lib.core.formulas import counts, means, one_group, proportions
from workflow_lib.core.kinds import KINDS, ONE_ARM_COUNTS
from workflow_lib.core.measures import MEASURES
from workflow_lib.core.numerics.distributions import two_sided_p
from workflow_lib.core.numerics.groups import Floats, Texts
from workflow_lib.core.prepared import BY_ESTIMATE, marked
from workflow_lib.core.remarks import Remark, Weight
from workflow_lib.core.tables import Tables, numbers_in, says, stack
from workflow_lib.diagnostics.ranks import kendall
from workflow_lib.effects.stage import arms_of
from workflow_lib.models.design import designs
from workflow_lib.models.inverse_variance import pool
from workflow_lib.models.summary import first_reason, join_notes, no_notes, note_where, test_rows, with_notes
from workflow_lib.models.without_counts import notes_without_counts

Variables = tuple[Floats, Floats, Floats]
_PREDICTOR = "_small_study"
_SAME_SIZE = "The studies do not differ in precision, so asymmetry cannot be tested."
_EXPLAINED = "The studies do not differ in precision beyond what the moderators explain, so asymmetry cannot be tested."

FUNNEL_LEFT_OUT = Remark(
    "funnel_test_left_out",
    Weight.RECORD,
    "It uses {used} of the model's {offered} studies; the others have no estimate, or no weight in this test.",
)


def egger(evidence: Evidence) -> Variables:
    """Egger et al. (1997): the estimate on its standard error."""
    v = evidence.column("variance")
    return evidence.column("estimate"), v, np.sqrt(v)


def harbord(evidence: Evidence) -> Variables:
    """Harbord et al. (2006): Egger's test on Z/V, the efficient score at no effect over its variance."""
    t = arms_of(evidence)
    if MEASURES[evidence.measure].formula is counts.log_risk_ratio:
        n, events = t.n1 + t.n0, t.a + t.c
        v = n * (n - events) / (t.n1 * t.n0 * events)
        y = (t.a * n - events * t.n1) / (n - events) * v
    else:
        y, v = counts.peto_log_odds_ratio(t)
    return y, v, np.sqrt(v)


def peters(evidence: Evidence) -> Variables:
    """Peters et al. (2006): the estimate on 1/n, weighted by events × non-events / n."""
    if evidence.kind in ONE_ARM_COUNTS:
        events, n = evidence.column("events"), evidence.column("n")
    else:
        t = arms_of(evidence)
        events, n = t.a + t.c, t.n1 + t.n0
    return evidence.column("estimate"), 1 / events + 1 / (n - events), 1 / n


def pustejovsky(evidence: Evidence) -> Variables:
    """Pustejovsky and Rodgers (2019): an SMD on the part of its standard error that does not depend on it."""
    t, g, v = evidence.numbers(), evidence.column("estimate"), evidence.column("variance")
    if isinstance(t, one_group.BeforeAfter):
        return g, v, np.sqrt(v - g**2 / (2 * t.n))
    # A row that gives only its estimate is taken to have equal arms, so that v is (1/n₁ + 1/n₀)(1 + g²/8).
    return g, v, np.sqrt(np.where(marked(evidence.rows, BY_ESTIMATE), v / (1 + g**2 / 8), 1 / t.n1 + 1 / t.n0))


@dataclass(frozen=True)
class RegressionTest:
    """`formulas`: those of the measures for which the test was derived; None if it needs only their estimates."""

    variables: Callable[[Evidence], Variables]
    formulas: tuple[object, ...] | None = None

    def applies(self, evidence: Evidence) -> bool:
        has_raw_data = KINDS[evidence.kind].holds is not None
        return self.formulas is None or (has_raw_data and MEASURES[evidence.measure].formula in self.formulas)


_LOG_RATIOS = (counts.log_risk_ratio, counts.log_odds_ratio, counts.peto_log_odds_ratio)
_STANDARDISED_CHANGES = (one_group.change_over_baseline_sd, one_group.change_over_its_sd)

# The first that applies to a kind of table and a measure is the one that suits them.
REGRESSION_TESTS = {
    "harbord": RegressionTest(harbord, _LOG_RATIOS),
    "peters": RegressionTest(peters, (*_LOG_RATIOS, counts.logit_proportion, proportions.raw)),
    "pustejovsky": RegressionTest(pustejovsky, (means.hedges_g, *_STANDARDISED_CHANGES)),
    "egger": RegressionTest(egger),
}


def applicable_tests(evidence: Evidence, moderated: bool = False) -> list[str]:
    """The preferred test comes first."""
    names = [name for name, test in REGRESSION_TESTS.items() if test.applies(evidence)]
    names += [] if moderated else ["begg"]
    return sorted(names, key=lambda name: name != evidence.settings.diagnostics.funnel_test)


def funnel_tests(evidence: Evidence, moderators: Sequence[str] = ()) -> pd.DataFrame:
    """Every test that applies, adjusted for any moderators. A small analysis gets one row, with the reason.

    Where some studies give only an estimate, the tests that need counts give way to those that can use every study.
    """
    notes, names = notes_without_counts(evidence), applicable_tests(evidence, bool(moderators))
    mixed = (notes != "") & (KINDS[evidence.kind].holds is not means.Means)
    if not mixed.any():
        return _tests_on(evidence, moderators)
    estimates = replace(evidence.only(mixed), kind="reported")
    rows = [_tests_on(estimates, moderators)]
    enough = estimates.estimable().groups.sizes >= evidence.settings.diagnostics.funnel_min_studies
    for name in names:
        if name not in applicable_tests(estimates):
            unmade = withheld_test(estimates, "", name).assign(note="Withheld. " + notes[mixed], preferred="")
            rows.append(unmade[enough])
    return stack(rows if mixed.all() else [*rows, _tests_on(evidence.only(~mixed), moderators)])


def _tests_on(evidence: Evidence, moderators: Sequence[str]) -> pd.DataFrame:
    usable, options = evidence.estimable(), evidence.settings.diagnostics
    names = applicable_tests(evidence, bool(moderators))
    enough = usable.groups.sizes >= options.funnel_min_studies
    reason = f"Withheld: with fewer than {options.funnel_min_studies} studies, chance and asymmetry look alike."
    rows = [] if enough.all() else [withheld_test(usable, reason, names[0])[~enough]]
    if enough.any():
        large = usable.only(enough)
        rows += [_begg(large) if name == "begg" else _regression(large, name, moderators) for name in names]
    table = stack(rows)
    preferred = says(table, "test", names[0])
    replaced = preferred & (options.funnel_test not in ("auto", names[0]))
    instead = note_where(replaced, f"This stands in for {options.funnel_test}, which does not apply here.")
    notes = join_notes(table["note"].to_numpy(dtype=object), instead)
    return table.assign(preferred=note_where(preferred, "yes"), note=notes)


def with_omissions(tests: pd.DataFrame, used: Evidence) -> Tables:
    """A model's funnel tests, with a note and a remark where one uses fewer than the model's own studies."""
    offered = used.groups.sizes[used.analyses.get_indexer(tests["analysis"])]
    entered = numbers_in(tests, "k")
    fewer = (entered < offered) & tests["p"].notna().to_numpy()
    if not fewer.any():
        return {"tests": tests}
    counts = {"used": np.nan_to_num(entered).astype(int), "offered": offered}
    remarks = FUNNEL_LEFT_OUT.about(tests, fewer, test=tests["test"], **counts)
    notes = no_notes(len(tests))
    notes[fewer] = remarks["message"].to_numpy(dtype=object)
    return {"tests": with_notes(tests, notes), "remarks": remarks}


def withheld_test(evidence: Evidence, reason: str, name: str) -> pd.DataFrame:
    nothing = np.full(len(evidence.analyses), np.nan)
    return test_rows(evidence, name, nothing, nothing, nothing, reason, preferred="yes")


def _regression(evidence: Evidence, name: str, moderators: Sequence[str]) -> pd.DataFrame:
    with np.errstate(divide="ignore", invalid="ignore"):
        y, v, predictor = REGRESSION_TESTS[name].variables(evidence)
    columns = {"estimate": y, "variance": np.where(np.isfinite(v), v, np.nan), _PREDICTOR: predictor}
    regressed = Evidence(evidence.settings, evidence.kind, evidence.measure, evidence.rows.assign(**columns))
    rows = []
    for design in designs(regressed.estimable(), [*moderators, _PREDICTOR], center=True):
        # Hartung and Knapp's factor on a common-effect fit is the residual mean square of weighted least squares.
        pooled, at = pool(design, "none", "hksj"), design.terms.index(_PREDICTOR)
        k, least = design.evidence.groups.sizes, evidence.settings.diagnostics.funnel_min_studies
        refusal = first_reason(
            note_where(k < least, f"Withheld: studies with no events, or only events, leave it fewer than {least}."),
            note_where(k <= len(design.terms), "Too few studies are left for this test."),
            note_where(design.refusal != "", _EXPLAINED if moderators else _SAME_SIZE),
            note_where(pooled.refusal != "", "The studies lie exactly on a line, so asymmetry cannot be tested."),
        )
        slope, se, df = np.where(
            refusal == "", [pooled.fit.coefficients[:, at], pooled.se[:, at], pooled.fit.df], np.nan
        )
        note = first_reason(refusal, note_where(np.full(len(df), bool(moderators)), "Adjusted for the moderators."))
        t = slope / se
        rows.append(test_rows(design.evidence, name, t, df, two_sided_p(t, df), note, estimate=slope, se=se, k=k))
    return stack(rows)


def _begg(evidence: Evidence) -> pd.DataFrame:
    """Begg and Mazumdar (1994): the rank correlation of standardised estimates with their variances."""
    limit = evidence.settings.diagnostics.max_studies
    affordable = evidence.groups.sizes <= limit
    evidence = evidence.where(affordable[evidence.groups.index])
    groups, y, v = evidence.groups, evidence.column("estimate"), evidence.column("variance")
    total = groups.sum(1 / v)[groups.index]
    deviation = y - groups.sum(y / v)[groups.index] / total
    agree = (groups.max(y) == groups.min(y))[groups.index]
    with np.errstate(divide="ignore", invalid="ignore"):
        found = kendall(np.where(agree, 0, deviation) / np.sqrt(v - 1 / total), v, groups)
    note: Texts = first_reason(
        note_where(~affordable, f"Withheld above {limit} studies. Raise diagnostics.max_studies to have it."),
        note_where(np.isnan(found.tau), "The studies do not differ, so they cannot be ranked."),
    )
    return test_rows(
        evidence,
        "begg",
        found.z,
        np.nan,
        found.p,
        note,
        estimate=found.tau,
        k=np.where(affordable, groups.sizes, np.nan),
    )
