"""Rows that give a comparison of their arms: a difference in means, O − E, or an effect in this measure or another."""

import numpy as np
import pandas as pd
from scipy import special

from workflow_lib.core.formulas.cells import Arms, EmptyCells, OneArm, corrections
from workflow_lib.core.formulas.means import standardised_variance
from workflow_lib.core.kinds import Kind
from workflow_lib.core.kinds.as_reported import DATA_OF, LOGRANK, data_kind
from workflow_lib.core.measures import MEASURES, Measure
from workflow_lib.core.numerics.groups import Bools, Floats
from workflow_lib.core.remarks import Remark, Weight
from workflow_lib.core.wording import counted
from workflow_lib.preparation import conversions
from workflow_lib.preparation.arms import t_multiples
from workflow_lib.preparation.draft import EFFECT, Draft, Note

# The SD of the standard logistic distribution.
LOGISTIC_SD = np.pi / np.sqrt(3)


def _correction(added: float | None) -> str:
    return "a correction by arm size" if pd.isna(added) else f"a correction of {added:.3g}"


def _corrected_row(position: int, assumed: float | None = None) -> str:
    return f"Its counts had {_correction(assumed)} for empty cells."


def _corrected_studies(made: pd.DataFrame) -> str:
    added = made.reindex(columns=["assumed"])["assumed"].iloc[0]
    studies = counted(made["study"].nunique(), "study", "studies")
    return f"In {studies}, the counts that were converted had {_correction(added)} for empty cells."


COUNTS_CORRECTED = Remark("converted_counts_corrected", Weight.NOTE, _corrected_row, methods=_corrected_studies)


def corrected_numbers(draft: Draft, kind: Kind, measure: Measure) -> tuple[object, object]:
    """What the measure's formula takes: as given, and under the dataset's rule for zero cells."""
    raw = kind.numbers(lambda name: draft.assume(name, draft.with_arms) if name in kind.assumed else draft[name])
    if not isinstance(raw, Arms | OneArm) or measure.empty_cells is EmptyCells.UNCORRECTED:
        return raw, raw
    rule = draft.settings.zero_cells
    arms = raw if isinstance(raw, Arms) else raw.beside_itself()
    arms = arms.plus(*corrections(arms, rule.add, rule.to))
    return raw, arms if isinstance(raw, Arms) else OneArm(arms.a, arms.n1, raw.timed)


def effects_of_arms(draft: Draft, measure: Measure | None = None) -> dict[str, Floats]:
    """Each row's estimate and variance as the effects stage would give them, in the draft's measure or another."""
    kind, measure = (data_kind(measure), measure) if measure else (draft.kind, draft.measure)
    if kind.holds is None:
        return {name: draft[name] for name in EFFECT}
    raw, corrected = corrected_numbers(draft, kind, measure)
    estimate, variance = measure.corrected_effect(raw, corrected)
    omits = draft.settings.zero_cells.double_zero == "omit" and measure.empty_cells is not EmptyCells.VARIANCE_ONLY
    if omits and isinstance(raw, Arms):
        estimate = np.where(raw.no_events | raw.only_events, np.nan, estimate)
    usable = np.isfinite(estimate + variance) & (variance > 0)
    return {"estimate": np.where(usable, estimate, np.nan), "variance": np.where(usable, variance, np.nan)}


def note_corrections(draft: Draft, where: Bools, measure: Measure | None = None) -> None:
    """Of rows whose counts are about to give way to an estimate, after which no later stage can tell."""
    kind, pooled = (data_kind(measure), measure) if measure else (draft.kind, draft.measure)
    if not kind.counts_events or not where.any():
        return
    raw, corrected = corrected_numbers(draft, kind, pooled)
    changed = pooled.effect(raw)[1] != pooled.effect(corrected)[1]
    added = draft.settings.zero_cells.add
    for row in np.flatnonzero(where & changed & ~np.isnan(effects_of_arms(draft, measure)["estimate"])).tolist():
        draft.notes.append(Note(row, COUNTS_CORRECTED, None if isinstance(added, str) else added))


def from_difference(draft: Draft, where: Bools) -> None:
    """The effect waits for `settle_differences`, so that clustering treats these arms' sizes like any others."""
    difference, n1, n0 = draft["difference"], draft["n_treated"], draft["n_control"]
    df = n1 + n0 - 2
    t = t_multiples(draft["difference_level"], df)
    width = draft["difference_upper"] - draft["difference_lower"]
    errors = {  # By the cells that each comes from, the most exact first.
        ("difference_se",): draft["difference_se"],
        ("difference_lower", "difference_upper", "difference_level"): width / (2 * t),
        ("p",): np.abs(difference / special.stdtrit(df, draft["p"] / 2)),
    }
    for names, se in errors.items():
        rows, sd = where & ~draft.by_difference & ~np.isnan(se), se / np.sqrt(1 / n1 + 1 / n0)
        cells = ["mean_treated", "mean_control", "difference", *names, "n_treated", "n_control"]
        draft.derive(conversions.FROM_DIFFERENCE, rows, {"sd_treated": sd, "sd_control": sd}, cells)
        draft.by_difference |= rows
    draft.put(draft.by_difference, {"mean_treated": np.nan, "mean_control": np.nan})


def settle_differences(draft: Draft) -> None:
    """The measure's formula takes means, for which the difference and zero stand in, and are then cleared."""
    rows = draft.by_difference & draft.with_arms
    if rows.any():
        draft.put(rows, {"mean_treated": draft["difference"], "mean_control": 0.0})
        cells = ["difference", "sd_treated", "n_treated", "n_control"]
        draft.derive(conversions.FROM_DIFFERENCE, rows, effects_of_arms(draft), cells)
        stand_on_estimate(draft, rows)


def stand_on_estimate(draft: Draft, where: Bools) -> None:
    """Of such a row's arms, only the sizes are kept."""
    draft.by_estimate |= where
    sizes = {f"n{suffix}" for suffix in draft.suffixes} | {*draft.kind.assumed}
    draft.put(where, {name: np.nan for name in draft.kind.forest_columns if name not in sizes})


def from_logrank(draft: Draft, where: Bools) -> None:
    excess, information = (draft[name] for name in LOGRANK)
    values = {"estimate": excess / information, "variance": 1 / information}
    draft.derive(conversions.FROM_LOGRANK, where, values, LOGRANK)
    stand_on_estimate(draft, where)


def from_effect(draft: Draft, where: Bools) -> None:
    """Extraction has put the effect on its analysis scale."""
    printed = ~np.isnan(draft["effect"])

    def cells(row: int) -> str:
        value = "effect" if printed[row] else "estimate"
        by_limits = not np.isnan(draft["effect_lower"][row])
        precision = ("effect_lower", "effect_upper", "effect_level") if by_limits else ("variance",)
        return draft.cells(row, (value, *precision))

    by_p = where & np.isnan(draft["variance"])
    if draft.table_kind.holds is not None:
        draft.derive(conversions.REPORTED_EFFECT, where, {name: draft[name] for name in EFFECT}, cells)
    variance = (draft["estimate"] / special.ndtri(draft["p"] / 2)) ** 2
    draft.derive(conversions.VARIANCE_FROM_P, by_p, {"variance": variance}, ["estimate", "p"])
    stand_on_estimate(draft, where)


def from_sizes(draft: Draft, where: Bools) -> None:
    variance = standardised_variance(draft["estimate"], draft["n_treated"], draft["n_control"])
    values = {"estimate": draft["estimate"], "variance": variance}
    draft.derive(conversions.VARIANCE_FROM_SIZES, where, values, ["estimate", "n_treated", "n_control"])
    stand_on_estimate(draft, where)


def from_other_data(draft: Draft, where: Bools) -> None:
    """Counts among standardised differences, or means among odds ratios. Chinn's rule takes d, and not g."""
    source = draft.source
    if source == "SMD":
        t = data_kind(MEASURES[source]).numbers(draft.__getitem__)
        d = (t.m1 - t.m0) / t.pooled_sd
        effects = {"estimate": d, "variance": standardised_variance(d, t.n1, t.n0)}
    else:
        effects = effects_of_arms(draft, MEASURES[source])
        note_corrections(draft, where, MEASURES[source])
    draft.derive(conversions.OTHER_MEASURE_FROM_ARMS, where, effects, DATA_OF[source])
    stand_on_estimate(draft, where)
    from_other_measure(draft, where)


def from_other_measure(draft: Draft, where: Bools) -> None:
    """The marked rows' estimates are in the draft's `source`. Each rule's slope gives the variance."""
    estimate, cells = draft["estimate"], [*EFFECT]
    slope: Floats | float
    if draft.measure.name == "RR":
        risk, rule = draft.assume("assumed_control_risk", where), conversions.RISK_RATIO_FROM_ODDS_RATIO
        divisor = 1 - risk + risk * np.exp(estimate)
        converted, slope = estimate - np.log(divisor), (1 - risk) / divisor
        cells.append("assumed_control_risk")
    elif draft.measure.name == "SMD":
        rule, converted, slope = conversions.SMD_FROM_ODDS_RATIO, estimate / LOGISTIC_SD, 1 / LOGISTIC_SD
    else:
        rule, converted, slope = conversions.ODDS_RATIO_FROM_SMD, estimate * LOGISTIC_SD, LOGISTIC_SD
    draft.derive(rule, where, {"estimate": converted, "variance": slope**2 * draft["variance"]}, cells)
