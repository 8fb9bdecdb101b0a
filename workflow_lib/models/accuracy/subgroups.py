"""Likelihood-ratio tests that a test's accuracy differs between subgroups, which share their variances."""

import numpy as np
import pandas as pd

from workflow_lib.core.evidence import Evidence
from workflow_lib.core.numerics.distributions import chi2_p
from workflow_lib.core.numerics.groups import Bools, Floats
from workflow_lib.core.tables import stack
from workflow_lib.models.accuracy.fit import AccuracyFit, counts_of
from workflow_lib.models.accuracy.method import NAMES, by_sides
from workflow_lib.models.design import designs
from workflow_lib.models.glmm.method import structure_of
from workflow_lib.models.glmm.profile import restricted
from workflow_lib.models.glmm.subgroups import fit_apart
from workflow_lib.models.methods.glmm import Glmm
from workflow_lib.models.subgroup_records import TEST
from workflow_lib.models.summary import first_reason, no_notes, note_where, test_rows


def difference_tests(evidence: Evidence, model: Glmm, column: str) -> pd.DataFrame:
    """Of both proportions together, and then of each while the other may differ. `column` holds text.

    An analysis in which fewer than two subgroups have people to compare has no row.
    """
    structure, rows = structure_of(model, evidence.kind), []
    for sides, part in by_sides(evidence):
        for design in designs(part.where(counts_of(part)[1][:, sides].any(axis=1)), [column]):
            if design.slopes:
                unrefused = no_notes(len(design.evidence.analyses))
                rows += _tests(AccuracyFit(design, sides, structure, model.nodes, unrefused), column)
    return stack(rows)


def _tests(fit: AccuracyFit, column: str) -> list[pd.DataFrame]:
    evidence, width, start = fit.design.evidence, len(fit.sides), fit.start()
    apart, has_peak = fit_apart(fit.problem, start, fit.nodes)
    has_people = fit.counts[1] > 0
    members = [(evidence.rows[column] == level).to_numpy()[:, None] for level in fit.design.levels[column]]
    df = np.sum([evidence.groups.any(has_people & own) for own in members], axis=0) - 1
    too_few = (evidence.groups.sizes <= len(members)) & (fit.structure != "common")
    what = " and ".join(NAMES[side] for side in fit.sides)
    shared = "" if fit.structure == "common" else ", with the same variances in each subgroup"

    def test(name: str, differences: Floats, df: Floats, note: str, wanted: Bools) -> pd.DataFrame:
        together = restricted(fit.problem, start, differences, np.zeros(differences.shape[:2]), fit.nodes)
        refusal = first_reason(
            note_where(too_few, "The test needs more studies than subgroups."),
            note_where(df < 1, "No two subgroups have people to compare."),
            note_where(np.isnan(apart - together), "The fit for this test did not converge."),
        )
        statistic, df = np.where(refusal == "", [2 * np.maximum(apart - together, 0), df], np.nan)
        rows = test_rows(evidence, name, statistic, df, chi2_p(statistic, df), np.where(refusal == "", note, refusal))
        return rows.assign(k=np.where(refusal == "", evidence.groups.sizes, np.nan))[wanted]

    always = np.ones(len(apart), dtype=bool)
    rows = [test(TEST, fit.contrasts[:, width:], df.sum(axis=1), f"Likelihood ratio, for {what}{shared}.", always)]
    # Where a subgroup's logit is infinite, a fit that leaves it free has no peak either.
    if width == 2 and (wanted := has_peak & ~too_few).any():
        for side, name in enumerate(NAMES):
            differences = fit.contrasts[:, width + side :: width]
            rows.append(test(f"{TEST}[{name}]", differences, df[:, side], "Likelihood ratio.", wanted))
    return rows
