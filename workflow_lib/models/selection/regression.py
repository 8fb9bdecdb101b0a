"""The methods `pet`, `peese` and `pet_peese` (Stanley and Doucouliagos 2014)."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from workflow_lib.core.evidence import Evidence
from workflow_lib.core.numerics.groups import Bools, Floats, Texts
from workflow_lib.core.remarks import Remark, Weight
from workflow_lib.core.tables import Tables, combine, stack
from workflow_lib.models.design import COLLINEAR_BELOW
from workflow_lib.models.methods.selection import Peese, Pet, PetPeese
from workflow_lib.models.normal.fit import fit_normal
from workflow_lib.models.normal.inference import ROUNDING
from workflow_lib.models.summary import (
    OK,
    first_reason,
    interval,
    join_notes,
    left_out,
    note_where,
    own_estimates,
    summary_rows,
)

# PEESE takes over where PET's intercept has a one-sided p below this.
SWITCH_BELOW = 0.05


def _choice(peese: bool) -> str:
    if peese:
        return f"This is PEESE, since PET's intercept has a one-sided p below {SWITCH_BELOW:g} on the favoured side."
    return f"This is PET, since its intercept does not have a one-sided p below {SWITCH_BELOW:g} on the favoured side."


CHOICE = Remark("pet_or_peese", Weight.NOTE, _choice)


@dataclass(frozen=True)
class Line:
    """The intercept and the slope of each analysis, (analyses, 2), and why an analysis has none."""

    coefficients: Floats
    se: Floats
    refusal: Texts


def line(used: Evidence, on_variance: Bools) -> Line:
    """Least squares of the estimates on their standard errors or variances, with weights 1/v and a free scale."""
    groups, y, v = used.groups, used.column("estimate"), used.column("variance")
    x = np.where(on_variance[groups.index], v, np.sqrt(v))
    fit = fit_normal(y, v, groups, np.column_stack([np.ones(len(x)), x]), "none")
    mean_square, alike = fit.q / np.maximum(fit.df, 1), groups.max(x) - groups.min(x) <= COLLINEAR_BELOW * groups.max(x)
    refusal = first_reason(
        note_where(fit.df < 1, "This regression needs at least 3 studies."),
        note_where(alike, "The studies have the same standard error, so the regression has no slope."),
        note_where(mean_square < ROUNDING, "The studies lie exactly on a line, so the interval has no width."),
    )
    return Line(fit.coefficients, fit.se * np.sqrt(np.where(refusal == "", mean_square, np.nan))[:, None], refusal)


def fit(evidence: Evidence, model: Pet | Peese | PetPeese, details: bool = True) -> Tables:
    """The term `effect` is the estimate that the line gives for a study without sampling error."""
    used, notes = evidence.estimable(), left_out(evidence)
    k, level = used.groups.sizes, used.settings.level
    df, on_variance = np.where(k > 2, k - 2.0, np.nan), np.full(len(k), isinstance(model, Peese))
    found, note, parts = line(used, on_variance), notes.of(used.analyses), [notes.tables(details)]
    if isinstance(model, PetPeese):
        on_variance = special.stdtr(df, -model.sign * found.coefficients[:, 0] / found.se[:, 0]) < SWITCH_BELOW
        found = line(used, on_variance)
        choice = np.where(on_variance, _choice(True), _choice(False)).astype(object)
        note = join_notes(np.where(found.refusal == "", choice, ""), note)
        if details:
            parts.append({"remarks": CHOICE.about(used.per_analysis(), found.refusal == "", peese=on_variance)})
    ok = found.refusal == ""
    rows = [
        summary_rows(used, term, k, found.refusal, note, **interval(beta, se, used.scale_of(term), level, df))
        for term, beta, se in zip(("effect", "slope"), found.coefficients.T, found.se.T, strict=True)
    ]
    tables = {"summary": stack([rows[0], rows[1][ok]])}
    tables["summary"]["test"] = np.where(tables["summary"]["status"] == OK, "t", "")
    if details:
        own = own_estimates(used)
        tables["studies"] = own[ok[used.groups.index]]
    return combine([tables, *parts])
