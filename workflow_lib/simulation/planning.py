"""The chance that one further study changes a model's conclusion."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
from numpy.random import Generator

from workflow_lib.core.conclusions import Conclusion
from workflow_lib.core.evidence import Evidence
from workflow_lib.effects.stage import with_effects
from workflow_lib.simulation.inherited import size_unit, total_size
from workflow_lib.simulation.population import Population
from workflow_lib.simulation.replicates import Fits, fit_terms, has_null, replicate
from workflow_lib.simulation.streams import Drawn, Stream
from workflow_lib.simulation.tally import Sums, Tally, fraction, mean, merge, moments

CONCLUSIONS = {Conclusion.LOWER: "below_null", Conclusion.UNCLEAR: "unclear", Conclusion.HIGHER: "above_null"}
FURTHER = " further study "  # A real name has no spaces at its ends.


def usual_sizes(population: Population) -> list[float]:
    """The median study, the largest, and all studies together, to two significant figures."""
    sizes = total_size(population.givens)
    return list(dict.fromkeys(float(f"{size:.2g}") for size in (np.median(sizes), sizes.max(), sizes.sum())))


def plan(population: Population, sizes: Sequence[float], stream: Stream, tally: Tally) -> None:
    """Refit the real studies, as they are, with one simulated study of each size."""
    template, terms = population.template, population.truth.terms
    tested = [term for term in terms if has_null(term, template.measure)]
    if not tested or not population.can_plan:
        return
    for size in dict.fromkeys(sizes) or usual_sizes(population):
        for drawn in stream.batches(partial(_with_further_study, population, size), len(template.rows) + 1):
            evidence = with_effects(_renamed(replicate(template, drawn), len(template.rows)))
            for name, model in population.models.items():
                fits = fit_terms(evidence, model, terms)
                for term in tested:
                    real = population.real[name][term]
                    now = CONCLUSIONS[real.conclusion()[0]]
                    labels = {"analysis": stream.name, "model": name, "term": term, "size": size}
                    tally.add(labels, {"unit": size_unit(template.kind), "conclusion": now}, _score(fits[term], real))


def chances(tallies: pd.DataFrame) -> pd.DataFrame:
    """The `planning` table. Chances are among the replicates in which the model gave an interval."""
    cells, sums = merge(tallies)
    columns: dict[str, np.ndarray] = {"replicates": sums["replicates"].astype(np.int64)}
    for name in ("changes", *CONCLUSIONS.values()):
        columns |= fraction(name, sums[name], sums["fitted"])
    columns |= mean("width", sums, "width")
    return cells.assign(**columns, **fraction("failures", sums["replicates"] - sums["fitted"], sums["replicates"]))


def _with_further_study(population: Population, size: float, random: Generator, count: int) -> Drawn:
    """The further study is a real one, picked at random and resized, with a true effect from the predictive law."""
    template, truth = population.template, population.truth
    like = random.integers(len(population.x), size=(count, 1))
    givens = {name: values[like] for name, values in population.givens.items()}
    growth = size / total_size(givens)
    givens |= {name: values * growth for name, values in givens.items() if name.startswith("size")}
    spread = np.sqrt(truth.tau2 + np.einsum("ni,ij,nj->n", population.x, truth.covariance, population.x))
    theta = (population.x @ truth.coefficients)[like] + spread[like] * random.standard_normal(like.shape)
    further = population.draw_further(like, givens, theta, random)
    real = {name: np.arange(len(template.rows)) if name == "row" else template.column(name) for name in further}
    return {name: np.hstack([np.tile(real[name], (count, 1)), new]) for name, new in further.items()}


def _renamed(evidence: Evidence, real_rows: int) -> Evidence:
    """Give each replicate's last row a name and a position of its own."""
    rows, further = evidence.rows, evidence.groups.position == real_rows
    studies = rows["study"].cat.add_categories([FURTHER]).mask(further, FURTHER)
    return replace(evidence, rows=rows.assign(study=studies, position=evidence.groups.position))


def _score(fits: Fits, real: Fits) -> Sums:
    found = fits.conclusion()[fits.ok]
    return {
        "replicates": len(fits.ok),
        "fitted": len(found),
        "changes": np.count_nonzero(found != real.conclusion()[0]),
        **{name: np.count_nonzero(found == conclusion) for conclusion, name in CONCLUSIONS.items()},
        **moments("width", fits.upper - fits.lower),
    }
