"""10,000 replicates of the 13 BCG trials: drawing the counts, effects, REML, and the coverage."""

from functools import partial

import pandas as pd

from benchmarks.harness import ROOT, Measurement, load, run_r, seconds
from workflow_lib.core.tables import stack
from workflow_lib.pipeline import workers
from workflow_lib.simulation.calibration import Tallies, simulate
from workflow_lib.simulation.fitting import populations
from workflow_lib.simulation.population import Population
from workflow_lib.simulation.streams import Stream, share
from workflow_lib.simulation.tally import merge, performance
from workflow_lib.simulation.truth import Scenario

BCG = ROOT / "data" / "bcg.csv"
REPLICATES, PEER_REPLICATES = 10_000, 2_000
MODELS = {"random": {"method": "random", "tau2": "REML", "test": "z"}}


def fitted_population() -> Population:
    evidence = load(BCG, measure="RR", models=MODELS, calibrate={"replicates": REPLICATES})
    population = next(populations(evidence, evidence.settings.models))
    assert isinstance(population, Population)
    return population


def shard_sums(task: tuple[Population, range]) -> pd.DataFrame:
    population, blocks = task
    truth, tallies = population.truth, Tallies()
    stream = Stream(population.template.settings.calibration, "", blocks)
    simulate(population, Scenario("fitted", truth.coefficients, "fitted", truth.tau2), stream, tallies)
    return tallies.calibration.frame()


def coverage(population: Population, cores: int) -> float:
    """With a shard for each core, in the pipeline's own workers."""
    workers.use_cores(cores)
    tasks = [(population, blocks) for shard in range(cores) for _, blocks in share(1, REPLICATES, shard, cores)]
    cells, sums = merge(stack(workers.share(shard_sums, tasks, worth_sharing=2)))
    return float(performance(sums, cells["true_estimate"], cells["null"])["coverage"].item())


def run() -> list[Measurement]:
    population = fitted_population()
    peer = run_r("simulation.R", BCG, PEER_REPLICATES, population.truth.coefficients[0], population.truth.tau2)
    theirs, measurements = peer["seconds"] * REPLICATES / PEER_REPLICATES, []
    for cores, label in ((1, "one core"), (2, "two cores")):
        covered = coverage(population, cores)  # This also starts the worker; R's start is not timed either.
        ours = seconds(partial(coverage, population, cores), repeats=15)
        note = f"Coverage {covered:.1%}. Peer: {PEER_REPLICATES:,}, coverage {peer['coverage']:.1%}."
        name = f"{REPLICATES:,} replicates, {label}"
        measurements.append(Measurement(name, ours, theirs, "a metafor loop", note))
    return measurements
