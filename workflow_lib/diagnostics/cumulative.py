"""Cumulative meta-analysis: the result as each study was added."""

from dataclasses import replace

import numpy as np
import pandas as pd

from workflow_lib.core.evidence import Evidence
from workflow_lib.core.numerics.groups import Bools
from workflow_lib.core.remarks import Remark, Weight
from workflow_lib.core.tables import Tables, numbers_in, places_in
from workflow_lib.diagnostics import withheld
from workflow_lib.diagnostics.fitted import FittedModel, column_named, effects_in, name_order
from workflow_lib.diagnostics.refits import Numbers, batches, blank, fill, refit, up_to_each
from workflow_lib.models.methods import Model

ORDER_BLANK = Remark(
    "cumulative_order_blank", Weight.RECORD, "Studies that enter the cumulative fits last, having no {column}: {count}."
)


def cumulative(fitted: FittedModel, influence: pd.DataFrame) -> Tables:
    """Studies enter by year, then by name. Those without a year come last. `influence` has any leave-one-out fits."""
    evidence, stated = fitted.used, fitted.options.cumulative_by
    name = stated or "year"
    if fitted.moderated or (stated is None and name not in evidence.rows):
        return {}
    column = column_named(evidence, name, "diagnostics.cumulative_by")
    if not pd.api.types.is_numeric_dtype(column):
        return {"remarks": withheld.ORDER_IS_TEXT.about(evidence.per_analysis(), column=name)}
    ordered = in_order(evidence, name)
    groups, values = ordered.groups, ordered.column(name)
    wanted = (fitted.affordable(evidence) & (groups.count(~np.isnan(values)) > 1))[groups.index]
    if fitted.model.costly:
        numbers = _fits_made_once(fitted, influence, ordered, wanted)
    else:
        numbers = fits_up_to(ordered, fitted.model, wanted)
    table = ordered.per_row(order_by=name, order_value=values, k=groups.position + 1, **numbers)
    blanks = groups.count(wanted & np.isnan(values))
    remarks = ORDER_BLANK.about(evidence.per_analysis(), blanks > 0, column=name, count=blanks)
    return {"cumulative": table[wanted], "remarks": remarks}


def _fits_made_once(fitted: FittedModel, influence: pd.DataFrame, ordered: Evidence, wanted: Bools) -> Numbers:
    """The last fit of an analysis is the model's own, and the one before it leaves out the last study.

    A costly model's refits have no I², so none is taken over.
    """
    groups = ordered.groups
    last = np.flatnonzero(wanted & (groups.position == groups.sizes[groups.index] - 1))
    places = np.full(len(last), -1)
    if len(influence):
        places = places_in(influence, ordered.per_row().take(last), ["analysis", "position"])
    before_last, places = last[places >= 0] - 1, places[places >= 0]
    unknown = wanted.copy()
    unknown[last] = unknown[before_last] = False
    numbers = fits_up_to(ordered, fitted.model, unknown)
    for name, own in effects_in(fitted.summary, ordered.analyses, numbers.keys() - {"i2"}).items():
        numbers[name][last] = own[groups.index[last]]
        numbers[name][before_last] = numbers_in(influence, f"without_{name}")[places]
    return numbers


def in_order(evidence: Evidence, column: str) -> Evidence:
    """Each analysis's rows by a column of numbers, then by name."""
    order = np.lexsort((name_order(evidence), evidence.column(column), evidence.groups.index))
    return replace(evidence, rows=evidence.rows.take(order).reset_index(drop=True))


def fits_up_to(ordered: Evidence, model: Model, wanted: Bools) -> Numbers:
    """For each wanted row, the fit to it and the rows of its analysis before it."""
    groups, numbers, last = ordered.groups, blank(len(wanted)), np.flatnonzero(wanted)
    for batch in batches(groups.position[last] + 1):
        fill(numbers, last[batch], refit(ordered, model, up_to_each(groups, last[batch])))
    return numbers
