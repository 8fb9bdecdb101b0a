"""Designed studies: a grid of scenarios, each analysed in several ways."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import partial
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from numpy.random import Generator

from workflow_lib.config.review import Dataset
from workflow_lib.config.simulation import COVARIATE, Simulation
from workflow_lib.core.evidence import Evidence
from workflow_lib.core.faults import Fault, InputError
from workflow_lib.core.kinds import KINDS
from workflow_lib.core.measures import MEASURES
from workflow_lib.core.numerics.distributions import critical_value
from workflow_lib.core.numerics.groups import Floats
from workflow_lib.core.tables import stack
from workflow_lib.effects.stage import with_effects
from workflow_lib.models.methods import Model
from workflow_lib.simulation.replicates import Fits, fit_terms, has_null, replicate
from workflow_lib.simulation.sampling import can_design, sample
from workflow_lib.simulation.streams import Drawn, Stream, share
from workflow_lib.simulation.tally import Tally, merge, performance, score

Labels = dict[str, Any]

# A drawn size is kept positive: at least the mean size over this.
_MEAN_OVER_SMALLEST = 100


def run_study(study: Simulation) -> pd.DataFrame:
    """The whole study in this process: a row for each scenario, way of analysing it, and coefficient.

    A trial's true effect is `effect` + `slope`·x + √`tau2`·z on the analysis scale, with x and z standard normal, as in
    Berkey et al. (1995). The measures of performance are those of Morris, White and Crowther (2019).
    """
    return finish(run_shard(study, shard) for shard in range(study.shard_count))


def run_shard(study: Simulation, shard: int) -> pd.DataFrame:
    if not can_design(study.kind, study.measure):
        raise InputError(
            [Fault("simulations", f"studies that give {study.measure} cannot be drawn.", "Use another measure.")]
        )
    tally, grid = Tally(), study.scenarios.grid()
    for number, blocks in share(len(grid), study.replicates, shard, study.shard_count):
        scenario = grid[number]
        template = _template(study, scenario["studies"])
        truths = {
            "effect": float(MEASURES[study.measure].scale.pooled(scenario["effect"])),
            COVARIATE: scenario["slope"],
        }
        for drawn in Stream(study, "", blocks).batches(partial(_draw, study, scenario), scenario["studies"]):
            for labels, fits in _analyses(study, replicate(template, drawn)):
                truth, null = truths[labels["term"]], _null(study, labels["term"])
                tally.add(scenario | labels, {"true_estimate": truth, "null": null}, score(fits, truth, null))
    return tally.frame()


def finish(shards: Iterable[pd.DataFrame]) -> pd.DataFrame:
    labels, sums = merge(stack(shards))
    return labels.drop(columns="null").join(performance(sums, labels["true_estimate"], labels["null"]))


def _null(study: Simulation, term: str) -> float:
    if term == "effect" and study.tested_against is not None:
        return float(MEASURES[study.measure].scale.pooled(study.tested_against))
    return 0.0 if has_null(term, study.measure) else np.nan


def _template(study: Simulation, k: int) -> Evidence:
    names = pd.Categorical([f"Trial {number + 1}" for number in range(k)])
    rows = pd.DataFrame({"study": names, "position": np.arange(k)})
    return Evidence(Dataset(measure=study.measure), study.kind, study.measure, rows)


def _draw(study: Simulation, scenario: Labels, random: Generator, count: int) -> Drawn:
    shape = count, scenario["studies"]
    givens = _sizes(study, random, shape) | dict.fromkeys(("sd", "sd_treated", "sd_control"), np.ones(1))
    givens["baseline"] = np.array(scenario.get("control_risk", scenario.get("control_rate", np.nan)))
    x, deviations = random.standard_normal((2, *shape))
    mean = MEASURES[study.measure].scale.pooled(scenario["effect"]) + scenario["slope"] * x
    theta = mean + np.sqrt(scenario["tau2"]) * deviations
    return sample(random, study.kind, study.measure, givens, theta) | {COVARIATE: x}


def _sizes(study: Simulation, random: Generator, shape: tuple[int, int]) -> dict[str, Floats]:
    """A size from the pool is split evenly, and an odd number of people is made even, as Berkey et al. did."""
    if study.arm_size:
        sizes = random.normal(study.arm_size.mean, study.arm_size.sd, (2, *shape))
        treated, control = np.maximum(sizes, study.arm_size.mean / _MEAN_OVER_SMALLEST)
        return {"size_treated": treated, "size_control": control, "size": treated}
    total = random.choice(np.array(study.study_sizes), shape)
    half = total / 2 if KINDS[study.kind].timed else np.ceil(total / 2)
    return {"size_treated": half, "size_control": half, "size": total}


def _analyses(study: Simulation, raw: Evidence) -> Iterator[tuple[Labels, Fits]]:
    ways = product(dict.fromkeys(study.variance), dict.fromkeys(study.zero_cells), dict.fromkeys(study.level))
    for variance, rule, level in ways:
        settings = raw.settings.model_copy(update={"variance": variance, "zero_cells": rule, "level": level})
        evidence = with_effects(replace(raw, settings=settings))
        added = rule.add if isinstance(rule.add, str) else f"{rule.add:.3g}"
        kept = ", double zeros kept" if rule.double_zero == "keep" else ""
        how = {"variance": variance, "zero_cells": f"{added} to {rule.to}{kept}", "level": level}
        for name, model in study.models.items():
            terms = ["effect", COVARIATE] if model.regressed_on else ["effect"]
            fewer_dfs = study.fewer_df if model.asks_for_t else (0,)
            for term, fits in fit_terms(evidence, _uncentred(model), terms).items():
                for fewer in dict.fromkeys(fewer_dfs):
                    yield {"model": name, **how, "fewer_df": fewer, "term": term}, _with_fewer_df(fits, fewer, level)


def _uncentred(model: Model) -> Model:
    """The true `effect` is that at x = 0, the covariate's mean; centring on a replicate's own mean would move it."""
    return model.model_copy(update={"center": False}) if model.centred else model


def _with_fewer_df(fits: Fits, fewer: int, level: float) -> Fits:
    """A replicate that is left without a degree of freedom counts as failed."""
    if not fewer:
        return fits
    estimate, se, df, tau2 = np.where(
        fits.df - fewer >= 1, [fits.estimate, fits.se, fits.df - fewer, fits.tau2], np.nan
    )
    margin = critical_value(level, df) * se
    return Fits(estimate, se, estimate - margin, estimate + margin, df, tau2)
