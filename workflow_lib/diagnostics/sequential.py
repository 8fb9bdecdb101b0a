"""Trial sequential analysis: the information that a question needs, and tests that allow for every look at it."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from workflow_lib.config.sequential import Sequential
from workflow_lib.core.conclusions import WORDS, Conclusion, conclude
from workflow_lib.core.evidence import Evidence
from workflow_lib.core.measures import MEASURES
from workflow_lib.core.numerics.groups import Floats, Ints
from workflow_lib.core.prepared import CROSSOVER, marked
from workflow_lib.core.remarks import remarks_table
from workflow_lib.core.tables import Tables
from workflow_lib.diagnostics import sequential_wording as said
from workflow_lib.diagnostics.boundaries import boundaries
from workflow_lib.diagnostics.cumulative import fits_up_to, in_order
from workflow_lib.diagnostics.fitted import FittedModel
from workflow_lib.models.summary import NOT_ESTIMABLE, OK

# A study is a look only if it adds one part in so many of the required information.
LOOKS_AT_MOST = 100


def design_size(design: Sequential, measure: str) -> int:
    """The people that one trial with equal arms would need (Wetterslev et al. 2008)."""
    if design.control_risk is None:
        difference, variance = design.effect, (design.sd or 1) ** 2
    else:
        treated = design.treated_risk(measure)
        mean = (treated + design.control_risk) / 2
        difference, variance = treated - design.control_risk, mean * (1 - mean)
    quantiles = special.ndtri(1 - design.alpha / 2) + special.ndtri(design.power)
    return math.ceil(4 * quantiles**2 * variance / difference**2)


def looks(people: Floats, required: float) -> Ints:
    """Which of the cumulative sizes are tested. The first to reach `required` is the last."""
    found, tested = [], 0.0
    for at, size in enumerate(people.tolist()):
        if size >= required or LOOKS_AT_MOST * (size - tested) >= required:
            found.append(at)
            tested = size
        if size >= required:
            break
    return np.array(found, dtype=np.intp)


def sequential(fitted: FittedModel, design: Sequential) -> Tables:
    """The tables `information_size` and `sequential` of a model that asks for them."""
    column = fitted.options.cumulative_by or "year"
    evidence = in_order(fitted.used, column)
    groups, measure = evidence.groups, evidence.measure
    sizes = evidence.column("n_treated") + evidence.column("n_control")
    obstacles = _obstacles(fitted, evidence, sizes, column)
    usable = (obstacles == "")[groups.index]
    fits = fits_up_to(evidence, fitted.model, usable)
    # A t statistic on few degrees of freedom would cross a normal boundary too easily, so it gives way to its p.
    z = np.sign(fits["estimate"]) * np.minimum(np.abs(fits["estimate"] / fits["se"]), -special.ndtri(fits["p"] / 2))

    # With the model's own weights, since the standard error of a t test can be below that of a common effect.
    variance, tau2 = evidence.column("variance"), np.nan_to_num(fits["tau2"][groups.starts + groups.sizes - 1])
    inflation = groups.sum(1 / variance) / groups.sum(1 / (variance + tau2[groups.index]))
    unadjusted = design_size(design, measure)
    required = np.ceil(unadjusted * inflation)
    people, limits = np.full((2, len(sizes)), np.nan)
    studies = evidence.rows["study"].astype(str).to_numpy()
    pooled = conclude(fitted.effect["lower"], fitted.effect["upper"], MEASURES[measure].null)
    rows, remarks = [], []
    for at, analysis in enumerate(evidence.analyses):
        if obstacles[at]:
            rows.append({"status": NOT_ESTIMABLE, "statement": said.WITHHELD.text(reason=obstacles[at])})
            remarks.append(said.WITHHELD.record(analysis, reason=obstacles[at]))
            continue
        own = slice(groups.starts[at], groups.starts[at] + groups.sizes[at])
        people[own] = np.cumsum(sizes[own])
        tested = own.start + looks(people[own], required[at])
        limits[tested] = boundaries(np.minimum(people[tested] / required[at], 1), design.alpha)
        row = {"unadjusted": unadjusted, "diversity": 100 * (1 - 1 / inflation[at]), "required": required[at]}
        row |= _verdict(studies[own], people[own], z[own], limits[own])
        agrees = row["conclusion"] == WORDS[pooled[at]]
        rows.append(row | {"status": OK, "statement": said.statement(row, design, measure, agrees)})
        remarks += _remarks(analysis, row, agrees, design, measure, column)
    table = evidence.per_row(
        participants=people, information_fraction=people / required[groups.index], z=z, boundary=limits
    )
    sizes_table = evidence.per_analysis().join(pd.DataFrame(rows))
    return {"information_size": sizes_table, "sequential": table[usable], "remarks": remarks_table(remarks)}


def _obstacles(fitted: FittedModel, evidence: Evidence, sizes: Floats, column: str) -> np.ndarray:
    """For each analysis, why it can have no sequential analysis; empty if it can."""
    groups, (key, limit) = evidence.groups, fitted.limit
    reasons = {
        f"a study has no {column}, so the order is not known": groups.any(np.isnan(evidence.column(column))),
        "a study does not give the sizes of its arms": groups.any(np.isnan(sizes)),
        "the size of a crossover trial does not measure its information": groups.any(marked(evidence.rows, CROSSOVER)),
        f"there are more than {limit} studies; raise diagnostics.{key} to have it": ~fitted.affordable(evidence),
    }
    return np.select(list(reasons.values()), list(reasons), "")


def _verdict(studies: np.ndarray, people: Floats, z: Floats, limits: Floats) -> dict[str, Any]:
    crossed = np.flatnonzero(np.abs(z) >= limits)
    side, study = Conclusion.UNCLEAR, ""
    if len(crossed):
        side, study = Conclusion.LOWER if z[crossed[0]] < 0 else Conclusion.HIGHER, studies[crossed[0]]
    return {"participants": people[-1], "conclusion": WORDS[side], "concluded_at": study}


def _remarks(
    analysis: str, row: dict[str, Any], agrees: bool, design: Sequential, measure: str, column: str
) -> Iterator[tuple[str, ...]]:
    yield said.DESIGNED.record(analysis, design=said.design_text(design, measure), column=column)
    yield (said.AGREES if agrees else said.DISAGREES).record(analysis, verdict=said.verdict(row, agrees))
