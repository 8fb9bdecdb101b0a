"""Rows of the `summary` and `tests` tables, which every method builds the same way."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from workflow_lib.core.evidence import Evidence
from workflow_lib.core.formulas.cells import EmptyCells
from workflow_lib.core.kinds import KINDS
from workflow_lib.core.measures import MEASURES
from workflow_lib.core.numerics.distributions import critical_value, two_sided_p
from workflow_lib.core.numerics.groups import Floats, Groups, Ints, Texts
from workflow_lib.core.prepared import BY_ESTIMATE, marked
from workflow_lib.core.remarks import Remark, Weight
from workflow_lib.core.scales import Scale
from workflow_lib.core.tables import Tables, stack

OK, NOT_ESTIMABLE, FAILED = "ok", "not_estimable", "failed"
_STATUSES = pd.Index([OK, NOT_ESTIMABLE, FAILED]).array

NO_ESTIMATE = "No study gives an estimate."
NO_STUDY = "No study is left."
ONE_STUDY = "One study: this is its own estimate."


def too_few_for_tau2(coefficients: int, remedy: str = "Use fewer moderators.") -> str:
    return f"{coefficients} coefficients and τ² need at least {coefficients + 1} studies. {remedy}"


def _studies_left_out(count: int) -> str:
    which = "1 study gives no estimate and is" if count == 1 else f"{count} studies give no estimate and are"
    return f"{which} left out."


def _rows_left_out(count: int) -> str:
    which = "1 row gives no estimate and is" if count == 1 else f"{count} rows give no estimate and are"
    return f"{which} left out."


def _studies_lost(count: int) -> str:
    return "That leaves out 1 study wholly." if count == 1 else f"That leaves out {count} studies wholly."


STUDIES_LEFT_OUT = Remark("studies_left_out", Weight.RECORD, _studies_left_out)
ROWS_LEFT_OUT = Remark("rows_left_out", Weight.RECORD, _rows_left_out)
STUDIES_LOST = Remark("studies_left_without_rows", Weight.RECORD, _studies_lost)
RESTS_ON_CORRECTION = Remark(
    "rests_on_correction", Weight.NOTE, "No study has an event, so this rests on the zero-cell rule."
)


@dataclass(frozen=True)
class StudyNotes:
    """Remarks that each concern some studies of an analysis. Their one fact is `count`, and at 0 they are not made."""

    analyses: pd.Index
    counts: Mapping[Remark, Ints]

    def of(self, analyses: pd.Index) -> Texts:
        """The sentences for the `note` of some of the analyses."""
        at = slice(None) if analyses is self.analyses else self.analyses.get_indexer(analyses)
        notes = no_notes(len(analyses))
        for remark, counts in self.counts.items():
            texts = ["", *(remark.text(count=count) for count in range(1, counts.max(initial=0) + 1))]
            notes = join_notes(notes, np.array(texts, dtype=object)[counts[at]])
        return notes

    def tables(self, details: bool) -> Tables:
        """The table `remarks`, if there are any. A fit without `details` does not owe it."""
        made = {remark: counts for remark, counts in self.counts.items() if counts.any()}
        if not details or not made:
            return {}
        keys = pd.DataFrame({"analysis": self.analyses})
        return {"remarks": stack(remark.about(keys, counts > 0, count=counts) for remark, counts in made.items())}


def no_notes(count: int) -> Texts:
    return np.full(count, "", dtype=object)


def note_where(mask: ArrayLike, text: str) -> Texts:
    """`text` where the mask holds, and an empty note elsewhere."""
    return np.array(["", text], dtype=object)[np.asarray(mask, dtype=np.intp)]


def join_notes(first: Texts, *others: Texts | str) -> Texts:
    """Join sentences analysis by analysis."""
    joined = np.array(first, dtype=object)
    for other in others:
        more = np.broadcast_to(np.asarray(other, dtype=object), joined.shape)
        at = np.flatnonzero(more != "")
        if len(at):
            joined[at] = [f"{old} {new}" if old else new for old, new in zip(joined[at], more[at], strict=True)]
    return joined


def with_notes(table: pd.DataFrame, *notes: Texts | str) -> pd.DataFrame:
    """The table with more sentences after those in its column `note`."""
    return table.assign(note=join_notes(table["note"].to_numpy(dtype=object), *notes))


def first_reason(first: Texts, *others: Texts) -> Texts:
    """For each analysis, the first note that is not empty."""
    for other in others:
        first = np.where(first != "", first, other)
    return first


def left_out(evidence: Evidence) -> StudyNotes:
    """How many of each analysis's rows and studies have no estimate, and whether the others hold no event."""
    groups, kind = evidence.groups, KINDS[evidence.kind]
    lost, counts = groups.count(~evidence.has_estimate()), {}
    if kind.counts_events and (kind.arms or MEASURES[evidence.measure].empty_cells is not EmptyCells.UNCORRECTED):
        events = sum(evidence.column(name) for name in kind.columns if name.startswith("events"))
        informed = groups.any((events > 0) | (np.isnan(events) & marked(evidence.rows, BY_ESTIMATE)))
        counts[RESTS_ON_CORRECTION] = np.where(informed, 0, groups.sizes - lost)
    if not evidence.settings.dependence:
        return StudyNotes(evidence.analyses, counts | {STUDIES_LEFT_OUT: lost})
    wholly = study_counts(evidence) - study_counts(evidence.estimable())
    return StudyNotes(evidence.analyses, counts | {ROWS_LEFT_OUT: lost, STUDIES_LOST: wholly})


def study_counts(evidence: Evidence) -> Ints:
    """Each analysis's number of studies, however many rows each has."""
    return evidence.groups.count(~evidence.rows.duplicated(["analysis", "study"]))


def own_estimates(evidence: Evidence, **more: Any) -> pd.DataFrame:
    """Rows of `studies`, with each row's own estimate and standard error."""
    return evidence.per_row(estimate=evidence.column("estimate"), se=np.sqrt(evidence.column("variance")), **more)


def interval(estimate: Floats, se: Floats, scale: Scale, level: float, df: ArrayLike = np.nan) -> dict[str, Floats]:
    """The columns `estimate se effect lower upper p df` of a Wald (df NaN) or t interval."""
    margin = critical_value(level, df) * se
    with np.errstate(divide="ignore", invalid="ignore"):
        p = two_sided_p(estimate / se, df)
    return {
        "estimate": estimate,
        "se": se,
        "effect": scale.printed(estimate),
        "lower": scale.printed(estimate - margin),
        "upper": scale.printed(estimate + margin),
        "p": p,
        "df": np.broadcast_to(np.asarray(df, dtype=float), np.shape(estimate)),
    }


def truncated_interval(
    estimate: Floats, se: Floats, factor: Floats, scale: Scale, level: float, df: ArrayLike
) -> dict[str, Floats]:
    """The columns `truncated_lower truncated_upper`, where Hartung and Knapp's interval is narrower than z's.

    `se` includes their `factor` on the variance. The truncated interval has a factor of 1, and keeps t's quantile.
    """
    t = critical_value(level, df)
    margin = np.where(t * np.sqrt(factor) < critical_value(level), t * se / np.sqrt(factor), np.nan)
    return {"truncated_lower": scale.printed(estimate - margin), "truncated_upper": scale.printed(estimate + margin)}


def prediction_interval(
    estimate: Floats, se: Floats, tau2: ArrayLike, scale: Scale, level: float, df: ArrayLike = np.nan
) -> dict[str, Floats]:
    """The columns `predicted_lower predicted_upper`: where a new study's true effect should lie.

    The limits are estimate ± q·√(se² + τ²), q being the test's own quantile (Riley et al. 2011).
    """
    margin = critical_value(level, df) * np.sqrt(np.square(se) + tau2)
    return {"predicted_lower": scale.printed(estimate - margin), "predicted_upper": scale.printed(estimate + margin)}


def summary_rows(
    evidence: Evidence,
    term: Any,
    k: ArrayLike,
    refusal: Texts,
    note: Texts | str = "",
    test: Texts | str | None = None,
    /,
    **numbers: Any,
) -> pd.DataFrame:
    """One term's row for each analysis.

    An analysis with a `refusal` is `not_estimable`, with that reason and no numbers. One without a refusal whose
    `effect` is missing has `failed`. `test` names the test behind the interval, for a method that has a choice.
    """
    refused = refusal != ""
    failed = ~refused & np.isnan(numbers["effect"])
    status = _STATUSES.take(refused + 2 * failed)
    kept = {name: np.where(refused | failed, np.nan, values) for name, values in numbers.items()}
    notes = join_notes(refusal, note_where(failed, "The fit did not converge."), note)
    tested = {} if test is None else {"test": np.where(refused, "", np.asarray(test, dtype=object))}
    return evidence.per_analysis(term=term, k=k, **kept, status=status, note=notes, **tested)


def refuse(evidence: Evidence, reason: str, term: str = "effect") -> pd.DataFrame:
    """Summary rows that say why no analysis can be estimated."""
    count = len(evidence.analyses)
    refusal = np.full(count, reason, dtype=object)
    return summary_rows(evidence, term, evidence.groups.sizes, refusal, effect=np.full(count, np.nan))


def heterogeneity_from_q(q: Floats, df: ArrayLike) -> dict[str, Floats]:
    """The columns `q i2 h2` of a model without τ²; empty without a degree of freedom."""
    h2 = q / np.where(np.greater(df, 0), df, np.nan)
    return {"q": np.where(np.isnan(h2), np.nan, q), "i2": 100 * (1 - 1 / np.maximum(h2, 1)), "h2": h2}


def heterogeneity_from_tau2(tau2: Floats, typical_variance: Floats) -> dict[str, Floats]:
    """The columns `i2 h2` of a model with τ², given the studies' typical variance (Higgins and Thompson 2002)."""
    return {"i2": i_squared(tau2, typical_variance), "h2": 1 + tau2 / typical_variance}


def heterogeneity_limits(lower: Floats, upper: Floats, typical_variance: Floats) -> dict[str, Floats]:
    """The columns `tau2_lower tau2_upper i2_lower i2_upper`, from the limits of τ²."""
    return {
        "tau2_lower": lower,
        "tau2_upper": upper,
        "i2_lower": i_squared(lower, typical_variance),
        "i2_upper": i_squared(upper, typical_variance),
    }


def i_squared(tau2: Floats, typical_variance: Floats) -> Floats:
    return 100 * tau2 / (tau2 + typical_variance)


def r_squared(residual: Floats, total: Floats) -> Floats:
    """The share of τ² that moderators explain, given its estimates with them and without."""
    return np.maximum(0, total - residual) / np.where(total > 0, total, np.inf)


def typical_variance(variances: Floats, groups: Groups) -> Floats:
    """(k − 1)Σw / ((Σw)² − Σw²) over the rows that have a variance; NaN unless two have."""
    known = variances > 0
    weight = np.where(known, 1 / np.where(known, variances, 1), 0)
    spare, total = groups.count(known) - 1, groups.sum(weight)
    return spare * total / np.where(spare > 0, total**2 - groups.sum(weight**2), np.nan)


def test_rows(
    evidence: Evidence, test: str, statistic: Floats, df: ArrayLike, p: Floats, note: Texts | str = "", **more: Any
) -> pd.DataFrame:
    """One test's row for each analysis. An F test gives its denominator's degrees of freedom as `df2`."""
    return evidence.per_analysis(test=test, statistic=statistic, df=np.multiply(df, 1.0), p=p, note=note, **more)
