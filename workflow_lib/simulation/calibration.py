"""How each model's interval behaves on data like a review's own."""

from collections.abc import Iterable
from dataclasses import dataclass, field, fields
from functools import partial

import numpy as np
import pandas as pd

from workflow_lib.config.review import Dataset
from workflow_lib.core.evidence import Evidence, split
from workflow_lib.core.kinds import KINDS
from workflow_lib.core.tables import Tables, combine
from workflow_lib.effects.stage import with_effects
from workflow_lib.models.defaults import planned_models
from workflow_lib.models.summary import FAILED, NOT_ESTIMABLE, OK
from workflow_lib.simulation import bootstrap, planning
from workflow_lib.simulation.fitting import populations
from workflow_lib.simulation.population import Population, Refusal
from workflow_lib.simulation.replicates import Fits, fit_terms, has_null, replicate
from workflow_lib.simulation.streams import Stream, share
from workflow_lib.simulation.tally import Labels, Tally, merge, performance, score
from workflow_lib.simulation.truth import Scenario
from workflow_lib.simulation.verdicts import FITTED, verdicts


@dataclass(frozen=True)
class Tallies:
    """The sums behind each output table."""

    calibration: Tally = field(default_factory=Tally)
    bootstrap: Tally = field(default_factory=Tally)
    planning: Tally = field(default_factory=Tally)


def calibrate(rows: pd.DataFrame, settings: Dataset) -> Tables:
    """The tables `calibration`, `bootstrap` and `planning` from the effects stage's rows, in this process.

    For each analysis, true effects θᵢ ~ N(xᵢβ, τ²) are drawn about the real fit, and then raw data for studies of the
    real sizes and baselines (after Berkey et al. 1995). `settings` gives the models, which are fitted to each replicate
    as to real data, and under `calibrate` the number of replicates and the seed.
    """
    return finish(run_shard(rows, settings, shard) for shard in range(settings.calibration.shard_count))


def run_shard(rows: pd.DataFrame, settings: Dataset, shard: int) -> Tables:
    """One shard's sums."""
    how, tallies = settings.calibration, Tallies()
    analyses = [(part, name) for part in split(rows, settings) for name in part.analyses]
    for number, blocks in share(len(analyses), how.replicates, shard, how.shard_count):
        part, name = analyses[number]
        evidence, stream = part.only(part.analyses == name), Stream(how, name, blocks)
        models = {plan.name: plan.model for plan in planned_models(evidence)}
        models |= {f"{other} (compared)" if other in models else other: model for other, model in how.compare.items()}
        for population in populations(evidence, models):
            if isinstance(population, Refusal):
                _refuse(population, evidence, tallies.calibration)
                continue
            for scenario in population.truth.scenarios(evidence.measure, how.tau2):
                simulate(population, scenario, stream, tallies)
            planning.plan(population, how.further_study, stream, tallies.planning)
    return {name: tally.frame() for name, tally in vars(tallies).items()}


def finish(shards: Iterable[Tables]) -> Tables:
    """The output tables from every shard's sums, given in the shards' order."""
    return {name: TABLES[name](sums) for name, sums in combine(shards).items() if len(sums)}


def simulate(population: Population, scenario: Scenario, stream: Stream, tallies: Tallies) -> None:
    """Add a scenario's replicates to the tallies. Those of the fitted scenario are also the bootstrap's."""
    template = population.template
    truths = dict(zip(population.truth.terms, scenario.coefficients, strict=True))
    for drawn in stream.batches(partial(population.draw, scenario.coefficients, scenario.tau2), len(template.rows)):
        evidence = with_effects(replicate(template, drawn))
        for name, model in population.models.items():
            for term, fits in fit_terms(evidence, model, list(truths)).items():
                keys = {"analysis": stream.name, "model": name, "term": term}
                tallies.calibration.add(*_cell(keys, scenario, truths[term], template), score(fits, truths[term]))
                if scenario.effect == scenario.heterogeneity == FITTED:
                    facts = bootstrap.facts(population.real[name][term], template)
                    tallies.bootstrap.add(keys, facts, bootstrap.score(fits, truths[term]))


def _cell(keys: dict[str, str], scenario: Scenario, truth: float, evidence: Evidence) -> tuple[Labels, Labels]:
    """The labels and facts of a row of `calibration`."""
    stated = scenario.tau2 if scenario.heterogeneity == "stated" else np.nan
    facts = {
        "true_estimate": truth,
        "true_effect": float(evidence.scale_of(keys["term"]).printed(truth)),
        "tau2": scenario.tau2,
        "plausible": bool(scenario.plausible),
        "level": float(evidence.settings.level),
        "null": 0.0 if has_null(keys["term"], evidence.measure) else np.nan,
        "note": "",
    }
    return keys | {"scenario": scenario.effect, "heterogeneity": scenario.heterogeneity, "stated": stated}, facts


def _refuse(refusal: Refusal, evidence: Evidence, tally: Tally) -> None:
    """A row for each model, with the reason and no replicates."""
    no_scenario = Scenario("", np.empty(0), "", np.nan, plausible=False)
    no_fits = Fits(*(np.empty(0) for _ in fields(Fits)))
    term = "dose" if KINDS[evidence.kind].per_dose else "effect"
    for name in refusal.models:
        keys = {"analysis": evidence.analyses[0], "model": name, "term": term}
        labels, facts = _cell(keys, no_scenario, np.nan, evidence)
        tally.add(labels, {**facts, "note": refusal.reason}, score(no_fits, np.nan))


def _performance(tallies: pd.DataFrame) -> pd.DataFrame:
    cells, sums = merge(tallies)
    measures = performance(sums, cells["true_estimate"], cells["null"])
    refused, failed = cells["note"] != "", measures["failures"] == 1
    table = cells.drop(columns=["stated", "null", "note"]).join(measures)
    table = table.assign(
        verdict=verdicts(table),
        status=np.select([refused, failed], [NOT_ESTIMABLE, FAILED], OK),
        note=cells["note"].mask(failed, "The model gave no interval in any replicate."),
    )
    order = table.groupby(["analysis", "model", "term"], sort=False).ngroup()
    return table.iloc[np.argsort(order, kind="stable")].reset_index(drop=True)


TABLES = {"calibration": _performance, "bootstrap": bootstrap.intervals, "planning": planning.chances}
