"""Absolute effects: the difference per 1,000 and the number needed to treat, at a control risk."""

from math import ceil, isnan

import numpy as np
import pandas as pd

from workflow_lib.core.kinds import TWO_ARM_COUNTS
from workflow_lib.core.measures import MEASURES
from workflow_lib.core.numerics.groups import Floats
from workflow_lib.core.tables import Tables, stack
from workflow_lib.core.wording import number
from workflow_lib.diagnostics.fitted import FittedModel
from workflow_lib.models.baseline import median_control

# These are rounding errors: such a difference is none, and such a remainder adds no person.
_NO_DIFFERENCE = 1e-12
_NO_REMAINDER = 1e-9


def absolute_effects(fitted: FittedModel) -> Tables:
    """At each stated `control_risk`, or else at the median of the studies' control arms."""
    evidence = fitted.evidence
    if fitted.moderated or MEASURES[evidence.measure].treated_risk is None:
        return {}
    bases = [("stated", np.full(len(evidence.analyses), risk)) for risk in evidence.settings.control_risk]
    if not bases and _gives_control_risk(evidence.kind):
        medians = median_control(evidence)
        known = ~np.isnan(medians)  # Every row of an analysis may give only its estimate.
        if known.any():
            fitted, bases = fitted.only(known), [("median", medians[known])]
    return {"absolute_effects": stack(_table(fitted, *basis) for basis in bases)} if bases else {}


def _gives_control_risk(kind: str) -> bool:
    """Counts from which no difference in risks or rates can be had, as in a case-control study, give no risk either."""
    absolute = any(measure.is_absolute and kind in measure.kinds for measure in MEASURES.values())
    return absolute and kind in TWO_ARM_COUNTS


def _table(fitted: FittedModel, basis: str, control: Floats) -> pd.DataFrame:
    evidence = fitted.evidence
    measure = MEASURES[evidence.measure]
    assert measure.treated_risk is not None
    rate = measure.per_time
    effects = np.array([fitted.effect[name] for name in ("effect", "lower", "upper")])
    with np.errstate(divide="ignore", invalid="ignore"):
        unbounded = measure.treated_risk(control, effects)
        treated = np.clip(unbounded, 0, np.inf if rate else 1)
        difference = treated - control
        if measure.is_absolute:
            difference = effects
        else:
            difference[:, (control == 0) | ((control == 1) & (not rate))] = np.nan
        difference = np.where(np.abs(difference) < _NO_DIFFERENCE, 0, difference)
        needed = _needed_to_treat(*np.where(rate, np.nan, difference))
    unit = "units of person-time" if rate else "people"
    where = f"At {'the median' if basis == 'median' else 'a stated'} control {'rate' if rate else 'risk'} of"
    impossible = (np.abs(unbounded - treated) > 0).any(axis=0)
    columns = (fitted.levels, 1000 * control, (1000 * difference).T, np.array(list(needed.values())).T, impossible)
    rows = zip(*(np.asarray(column).tolist() for column in columns), strict=True)
    return evidence.per_analysis(
        basis=basis,
        unit=unit,
        control_per_1000=1000 * control,
        treated_per_1000=np.where(np.isnan(difference[0]), np.nan, 1000 * treated[0]),
        difference_per_1000=1000 * difference[0],
        difference_lower=1000 * difference[1],
        difference_upper=1000 * difference[2],
        **needed,
        statement=[_statement(where, unit, *row) for row in rows],
    )


def _needed_to_treat(difference: Floats, lower: Floats, upper: Floats) -> dict[str, Floats]:
    """Altman (1998): an interval that includes no effect runs through infinity to a number of the opposite sense."""
    sense = np.where(difference < 0, -1, 1)
    strongest, weakest = np.maximum(sense * lower, sense * upper), np.minimum(sense * lower, sense * upper)
    sizes = {"nnt": sense * difference, "nnt_lower": strongest, "nnt_upper": weakest, "nnt_opposite": -weakest}
    return {name: np.where(size > _NO_DIFFERENCE, 1 / size, np.nan) for name, size in sizes.items()}


def _statement(
    where: str, unit: str, level: float, control: float, differences: list[float], needed: list[float], impossible: bool
) -> str:
    start = f"{where} {number(control)} per 1,000"
    if isnan(differences[0]):
        return f"{start}, a ratio gives no absolute effect. State a control_risk."
    middle, lower, upper = map(_fewer_or_more, differences)
    text = f"{start}: {middle} events per 1,000 {unit} ({level:g}% interval {lower} to {upper})."
    nnt, least, most, opposite = (None if isnan(value) else f"{ceil(value - _NO_REMAINDER):,}" for value in needed)
    if nnt and least:
        sense, other = ("fewer", "more") if differences[0] < 0 else ("more", "fewer")
        end = most or (f"infinity, and on to {opposite} for one event {other}" if opposite else "infinity")
        text += f" Number needed to treat for one event {sense}: {nnt} ({least} to {end})."
    if impossible:
        text += " The effect or a limit implies an impossible value at this baseline."
    return text


def _fewer_or_more(difference: float) -> str:
    """A profile likelihood can be too flat to give a limit."""
    if isnan(difference):
        return "an unknown limit"
    return f"{number(abs(difference))} {'fewer' if difference < 0 else 'more'}"
