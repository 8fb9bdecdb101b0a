"""A comparison of the arms as papers give it: a difference in means, O − E and V, or an effect with its precision."""

from dataclasses import replace
from statistics import NormalDist

import numpy as np

from workflow_lib.core.kinds.as_reported import CONVERTED_FROM, DIFFERENCE, LOGRANK, source_measure
from workflow_lib.core.kinds.columns import ARMS, EFFECT_COLUMNS
from workflow_lib.core.measures import MEASURES
from workflow_lib.core.numerics.groups import Bools, Floats, Texts
from workflow_lib.extraction.cells.other_cells import Cells, mostly, p_value
from workflow_lib.extraction.cells.reported import on_analysis_scale, read_effect
from workflow_lib.extraction.cells.table import Table
from workflow_lib.extraction.checks.comparison import holds_measures
from workflow_lib.extraction.files.text_column import TextColumn
from workflow_lib.extraction.files.vocabulary import stated_measure
from workflow_lib.extraction.parsing import phrases
from workflow_lib.extraction.reading.labels import measure_named

# A row's p value and its own numbers give much the same z: rounding, t for z and a mild adjustment stay within this.
Z_SLACK, Z_SHARE = 0.3, 0.25
_RISKS_IN_PERCENT = "A risk difference lies between -1 and 1. If its effect is a percentage, divide it by 100."


def other_measures(table: Table) -> Texts:
    """The measure that the file gives for each row's effect, where that is not the measure being pooled."""
    own = table.of_measure(lambda measure: measure.stated_name, object)
    in_header = stated_measure(table.header("effect") or table.header("estimate")) or ""
    stated = np.full(len(table), in_header, dtype=object)
    labelled = [table.cells("effect_measure")] if "effect_measure" in table.mapping else table.sheet.columns
    for cells in labelled:
        names = cells.map(measure_named) if len(labelled) == 1 or _names_measures(cells) else stated
        stated = np.where(names == "", stated, names)
    alike = (stated == own) | ((stated == "OR") & (own == "PETO")) | table.of_measure(lambda measure: measure.generic)
    return np.where(alike, "", stated)


def _names_measures(cells: TextColumn) -> bool:
    """Only the rows that report an effect need say which."""
    return not cells.blank.all() and holds_measures(cells.take(~cells.blank))


def convertible(table: Table, stated: Texts) -> Bools:
    source = table.of_measure(lambda measure: source_measure(measure.name, table.settings.convert_from), object)
    return np.asarray((stated != "") & (stated == source))


def in_stated_measures(table: Table, stated: Texts) -> Table:
    """The table, with the rows that are to be converted read on the scale of the measure that they report."""
    names = np.where(convertible(table, stated), stated, table.measure.to_numpy())
    return replace(table, measure=TextColumn.of(names.tolist()))


def read_effect_beside_arms(cells: Cells, rows: Bools) -> Texts:
    """The effects of the marked rows, by the rules of a table of effects. Returns `other_measures`."""
    stated, table = other_measures(cells.table), cells.table
    given = read_effect(cells.quiet())
    filled = rows & (~np.isnan(given.effect) | ~np.isnan(given.estimate) | given.unreadable)
    foreign = filled & (stated != "") & ~convertible(table, stated)
    for row in np.flatnonzero(foreign).tolist():
        cells.hints[row] = _other_measure(stated[row], table.measure[row])
    for name in EFFECT_COLUMNS:
        if name in cells and (given.unreadable & filled).any():
            cells.read(name, *table.parser_of(name))
            del cells.numbers[name]
    # Programs write zeros where a study gives no estimate.
    used = filled & ~foreign & ~given.unreadable & (given.lower != given.upper) & (given.variance != 0)
    if not used.any():
        return stated
    checked = in_stated_measures(cells.checking(used), stated)
    estimate, variance = on_analysis_scale(checked, read_effect(checked), used)
    if not cells.strict:
        reasons = checked.problems.reasons("Its effect or its precision is impossible; check them against the paper.")
        cells.explain(used, reasons)
        used &= reasons == ""
    of_risks = table.of_measure(lambda measure: measure.is_risk_difference)
    cells.explain(in_percent := used & of_risks & (np.abs(estimate) > 1), _RISKS_IN_PERCENT)
    used &= ~in_percent
    estimate, variance = np.where(used, (estimate, variance), np.nan)
    direct = (estimate == given.estimate) & (variance == given.variance)
    by_limits = used & ~direct & ~np.isnan(given.lower + given.upper)
    cells.numbers |= {"estimate": estimate, "variance": variance}
    cells.fill("effect", np.where(used & ~direct, given.effect, np.nan))
    for name, values in (("lower", given.lower), ("upper", given.upper), ("level", given.level)):
        cells.fill(f"effect_{name}", np.where(by_limits, values, np.nan))
    return stated


def _other_measure(stated: str, pooled: str) -> str:
    text = f"Its effect is given as {stated}, and the measure is {pooled}."
    if CONVERTED_FROM.get(pooled) == stated:
        needs = ", with assumed_control_risk" if pooled == "RR" else ""
        return f"{text} To convert it, set convert_from: [{stated}]{needs}."
    if (stated, pooled) == ("MD", "SMD"):
        return f"{text} Give it as difference, with the arms' sizes."
    return f"{text} Give it as {MEASURES[pooled].stated_name}, or give the arms' data."


def read_difference(cells: Cells) -> None:
    difference, se, lower, upper = DIFFERENCE
    for name in (se, lower, upper):
        cells.read(name)
    read = cells.read(difference, phrases.effect)
    for name, part in ((lower, "second"), (upper, "third"), ("difference_level", "level")):
        cells.fill(name, read[part])
    cells.read_level("difference_level", lower, upper, difference)
    variance = sum(cells[f"sd_{arm}"] ** 2 / cells[f"n_{arm}"] for arm in ARMS)
    errors_apart = np.abs(cells[difference] - _between_means(cells)) / np.sqrt(variance)
    if mostly(errors_apart > 1, ~np.isnan(errors_apart)):
        cells.distrust([name for name in DIFFERENCE if name in cells], "in other rows it is not treated less control")
    cells.refuse(cells[se] <= 0, [se], "but must be more than zero")
    outside = (cells[difference] < cells[lower]) | (cells[difference] > cells[upper]) | (cells[lower] >= cells[upper])
    called = [lower, difference, upper] if lower not in cells else [lower, upper]
    cells.refuse(outside, called, "which is not an interval around the difference")


def _between_means(cells: Cells) -> Floats:
    return cells["mean_treated"] - cells["mean_control"]


def difference_from_means(cells: Cells, rows: Bools) -> None:
    """Two means without their SDs give the difference to which a p value or `difference_se` belongs."""
    if any(name in cells for name in ("p", "difference_se", "difference_lower", "difference_upper")):
        between = np.where(rows & np.isnan(cells["estimate"]), _between_means(cells), np.nan)
        outside = (between < cells["difference_lower"]) | (between > cells["difference_upper"])
        cells.fill("difference", np.where(outside, np.nan, between))


def read_logrank(cells: Cells) -> None:
    excess, information = LOGRANK
    for name in LOGRANK:
        cells.read(name)
    # Programs write zeros for a study without events.
    cells.set_aside((cells[excess] == 0) & (cells[information] == 0), LOGRANK, "Its O − E and V are both zero.")
    cells.refuse(cells[information] <= 0, [information], "but must be more than zero")


def read_p(cells: Cells, known_z: Floats) -> None:
    """`known_z` is each complete row's estimate over its standard error, by which the column is put to the test."""
    p = cells.read("p", p_value, "ratio")["value"]
    possible = (p > 0) & (p <= 1)
    z = np.full(len(p), np.nan)
    z[possible] = [-NormalDist().inv_cdf(value / 2) for value in p[possible].tolist()]
    differs = ~(np.abs(z - np.abs(known_z)) <= Z_SLACK + Z_SHARE * np.abs(known_z))
    if mostly(differs, ~np.isnan(p + known_z) & (p != 0)):
        cells.distrust(["p"], "in other rows it is not the p value of their effect")
    with_limits = ~np.isnan(cells["difference_lower"] + cells["difference_upper"])
    value = np.where(np.isnan(cells["difference"]), cells["estimate"], cells["difference"])
    precise = np.where(np.isnan(cells["difference"]), ~np.isnan(cells["variance"]), with_limits)
    cells.set_aside(precise | ~np.isnan(cells["difference_se"]) | np.isnan(value), ["p"], "")
    cells.refuse((cells["p"] < 0) | (cells["p"] > 1), ["p"], "which is not a p value")
    hint = "A p value of 0 or 1, or that of no effect at all, gives no standard error. Give an interval."
    cells.set_aside((cells["p"] == 0) | (cells["p"] == 1) | (value == 0), ["p"], hint)
