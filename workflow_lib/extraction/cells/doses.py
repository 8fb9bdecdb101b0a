"""Dose-response categories: doses and ranges, counts, designs, and which row is the reference."""

from functools import partial

import numpy as np
import pandas as pd

from workflow_lib.core.formulas.means import Means, mean_difference
from workflow_lib.core.kinds.reported import DOSE_MEANS
from workflow_lib.core.numerics.groups import Bools, Floats, Texts, size_of_set, sum_within
from workflow_lib.extraction.cells.arms import Values, means
from workflow_lib.extraction.cells.reported import Effect, on_analysis_scale, read_effect
from workflow_lib.extraction.cells.table import Table
from workflow_lib.extraction.files.vocabulary import compact
from workflow_lib.extraction.parsing import dose_ranges
from workflow_lib.extraction.parsing.numbers import UNREPORTED, simplified
from workflow_lib.extraction.reading.labels import COHORT, DESIGNS

NO_ERROR = 1e-5
"""A standard error this small, beside a ratio of 1, is a stand-in on a reference row."""


def dose_response(table: Table) -> Values:
    return _group_means(table) if table.layout is DOSE_MEANS else _reported_effects(table)


def _group_means(table: Table) -> Values:
    """Each group's mean less that of its study's lowest dose. `shared_variance` is the variance of the latter."""
    doses, (mean, sd, n) = _doses(table), means(table, "")
    order = np.where(np.isnan(doses["dose"]), doses["dose_lower"], doses["dose"])
    complete = np.flatnonzero(~np.isnan(order + mean + sd + n))
    complete = complete[np.argsort(order[complete], kind="stable")]
    studies, first = np.unique(table.study[complete], return_index=True)
    lowest = np.full(table.study.max() + 1, -1)
    lowest[studies] = complete[first]
    base = lowest[table.study]
    reference = base == np.arange(len(table))
    groups = Means(mean, sd, n, *(np.where(base >= 0, values[base], np.nan) for values in (mean, sd, n)))
    estimate, variance = mean_difference(groups)
    return {
        "design": np.full(len(table), "", dtype=object),
        **doses,
        "cases": np.full(len(table), np.nan),
        "mean": mean,
        "sd": sd,
        "n": n,
        "estimate": estimate,
        "variance": np.where(reference, np.nan, variance),
        "shared_variance": groups.s0**2 / groups.n0,
        "reference": reference,
        "needs_reference": np.zeros(len(table), dtype=bool),
    }


def _shared_variance(table: Table, variance: Floats, n: Floats, reference: Bools) -> Values:
    """The reference group's part of a reported difference's variance, if the two groups have one SD."""
    if (_nulls(table) == 1).all():
        return {}
    of_reference = sum_within(table.study, np.where(reference, n, 0))
    return {"shared_variance": np.where(of_reference > 0, variance * n / (n + of_reference), np.nan)}


def _nulls(table: Table) -> Floats:
    """What a reference row prints: a ratio of 1, or a difference of 0."""
    return table.of_measure(lambda measure: measure.null, float)


def _reported_effects(table: Table) -> Values:
    doses, given = _doses(table), read_effect(table)
    read = table.read("cases")
    cases, controls = read["value"], table.read("controls")["value"]
    n, time = table.read("n", nature="size")["value"], table.read("time")["value"]
    design = _designs(table, cases, n, time, controls)
    n = np.where((design == "ir") & ~np.isnan(time), time, n)
    n = np.where(np.isnan(n), np.where(np.isnan(controls), read["second"], cases + controls), n)
    slope = ~np.isnan(doses["per"])
    reference = ~slope & _references(table, given, cases)
    no_cases = (cases == 0) & ~reference & ((given.effect == 0) | ~_uncertain(given))
    estimate, variance = on_analysis_scale(table, given, ~reference & ~no_cases)
    misplaced = _misplaced_ratios(table, given, reference, no_cases | slope)
    doubted = sum_within(table.study, misplaced | (given.unreadable & ~_uncertain(given))) > 0
    ratios = ~slope & _uncertain(given)
    return {
        "design": design,
        **doses,
        "cases": cases,
        "n": n,
        "estimate": np.where(reference, 0.0, estimate),
        "variance": variance,
        **_shared_variance(table, variance, n, reference),
        "reference": reference,
        "needs_reference": ~doubted & (sum_within(table.study, ratios & ~no_cases) > 0),
    }


def _doses(table: Table) -> dict[str, Floats]:
    read, lower, upper = table.read("dose"), table.read("dose_lower")["value"], table.read("dose_upper")["value"]
    bounded = ~np.isnan(lower) | ~np.isnan(upper)
    per = table.read("per")["value"]
    if "dose" in table.mapping and table.cells("dose").matches("[A-Za-z]").any():
        _check_units(table, ~read.unreadable)
    alone = size_of_set(table.study) == 1
    return {
        "dose": read["value"],
        "dose_lower": np.where(bounded, np.nan_to_num(lower, nan=-np.inf), read["second"]),
        "dose_upper": np.where(bounded, np.nan_to_num(upper, nan=np.inf), read["third"]),
        "per": np.where(np.isnan(read["level"]), np.where(alone | np.isnan(read["value"]), per, np.nan), read["level"]),
    }


def _check_units(table: Table, readable: Bools) -> None:
    cells = table.cells("dose")
    rows = pd.DataFrame(
        {"analysis": table.problems.analysis, "unit": cells.map(lambda text: dose_ranges.unit(simplified(text)))}
    )
    stated = (rows["unit"] != "").to_numpy() & readable & table.problems.checked
    first = rows["unit"].where(stated).groupby(rows["analysis"]).transform("first").to_numpy()
    table.problems.fault(
        stated & (rows["unit"].to_numpy() != first),
        lambda row: f'{table.called("dose")} is "{cells[row]}", but an earlier dose is in {first[row]}.',
        "Convert all the doses of an analysis to one unit.",
    )


def _designs(table: Table, cases: Floats, n: Floats, time: Floats, controls: Floats) -> Texts:
    """A cohort's `n` may be persons or person-time, so the word alone does not settle its design."""
    design = np.full(len(table), "", dtype=object)
    if "design" in table.mapping:
        cells = table.cells("design")
        design = cells.map(lambda text: DESIGNS.get(compact(text), ""))
        table.problems.fault(
            (design == "") & ~cells.matches(f"^$|{UNREPORTED}"),
            lambda row: f'{table.called("design")} is "{cells[row]}", which is not a design.',
            "Give cc (case-control), ci (cumulative incidence: n is persons) or ir (incidence rate: n is person-time).",
        )
    stated = pd.Series(design).where(design != "").groupby(table.study).transform("first")
    design = np.where(design == "", stated.fillna("").to_numpy(dtype=object), design)
    undecided = np.isin(design, ("", COHORT))
    design[undecided & ~np.isnan(time)] = "ir"
    design[(design == "") & np.isnan(n) & ~np.isnan(controls) & ("non" not in table.header("controls").lower())] = "cc"
    if table.settings.design:
        design[(design == "") | ((design == COHORT) & (table.settings.design != "cc"))] = table.settings.design
    design[(design == COHORT) & ~np.isnan(controls)] = "ci"
    table.problems.fault(
        (design == COHORT) & ~np.isnan(cases + n) & ~pd.Series(table.study).duplicated().to_numpy(),
        lambda row: (
            f'{table.called("design")} is "{table.cells("design")[row]}", so n could be persons or person-time.'
        ),
        "Set design: ci for persons or design: ir for person-time, or write ci or ir in the file.",
    )
    return np.where(design == COHORT, "", design)


def _uncertain(given: Effect) -> Bools:
    """Whether a row has a standard error or an interval of some width."""
    return (
        (np.abs(given.variance) > NO_ERROR**2)
        | (np.abs(given.upper - given.lower) > 0)
        | (np.isnan(given.upper) != np.isnan(given.lower))
    )


def _references(table: Table, given: Effect, cases: Floats) -> Bools:
    """No effect, with no uncertainty; or, in a study without one, its only row that has no ratio at all."""
    blank = np.isnan(given.effect) & np.isnan(given.estimate)
    null = ~(np.abs(given.effect - _nulls(table)) > 0) & ~(np.abs(given.estimate) > 0)
    certain = null & ~_uncertain(given) & ~given.unreadable
    marked = certain & given.says_reference

    in_study = partial(sum_within, table.study)
    stated = marked | (certain & ~blank & (in_study(marked) == 0))
    implied = certain & blank & (cases != 0)
    return stated | (implied & (in_study(stated) == 0) & (in_study(implied) == 1) & (in_study(~blank) > 0))


def _misplaced_ratios(table: Table, given: Effect, reference: Bools, exempt: Bools) -> Bools:
    """A row without uncertainty, in a study with no other reference, is meant as one but has the wrong value."""
    lacks_reference = sum_within(table.study, reference) == 0
    meant = given.says_reference | (lacks_reference & ~_uncertain(given))
    wrong = meant & ~reference & ~exempt & ~given.unreadable
    wrong_estimate = wrong & (np.abs(given.estimate) > 0)
    wrong_effect = wrong & (np.abs(given.effect - _nulls(table)) > 0)
    table.problems.fault(
        wrong_estimate,
        lambda row: f"{table.called('estimate')} is {given.estimate[row]:g} on what seems to be the reference row.",
        "estimate is a logarithm, so 0 on a reference row. If the column holds ratios, it is effect.",
    )
    table.problems.fault(
        wrong_effect,
        lambda row: f"{table.called('effect')} is {given.effect[row]:g} on what seems to be the reference row.",
        "Give the reference row a ratio of 1 (or a difference of 0), and every other row its limits.",
    )
    return wrong_estimate | wrong_effect
