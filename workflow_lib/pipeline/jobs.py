"""The numerical stages as jobs: read the rule's input files, call the stage, write Parquet."""

import os
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from workflow_lib.config.review import Dataset
from workflow_lib.config.rules import data_path
from workflow_lib.core.faults import Fault, InputError
from workflow_lib.core.numerics.groups import Floats, Ints
from workflow_lib.core.tables import Tables, combine
from workflow_lib.models.stage import fit_dataset
from workflow_lib.pipeline import costs, stages, workers
from workflow_lib.pipeline.data_files import HASH_FILE, is_in_future
from workflow_lib.pipeline.folder import file_hash
from workflow_lib.pipeline.job import Job
from workflow_lib.pipeline.recipes import shard_of
from workflow_lib.pipeline.reuse import update
from workflow_lib.pipeline.store import read_file, read_tables, write_tables


def extract(job: Job) -> None:
    from workflow_lib.extraction import stage

    path = job.input("data") if job.inputs.get("data") else data_path(job.settings, job.directory)
    if job.inputs.get("data") and is_in_future(path):
        # A rule made it, or it is a copy from storage. Snakemake would fail the job for clock skew.
        os.utime(path)
    shown = str(job.settings.data)
    tables = stage.extract(path, job.settings, shown)
    read = file_hash(path)
    if job.recipe.sources not in ("", read):
        raise InputError([Fault(shown, "the file changed during the run.", "Run again.")])
    write_tables(job.folder, tables, {HASH_FILE: read.encode()})


def prepare(job: Job) -> None:
    from workflow_lib.preparation import stage

    rows = read_file(job.input("rows"))
    tables = stage.prepare(rows, job.settings)
    if tables["rows"] is rows:
        others = {name: frame for name, frame in tables.items() if name != "rows"}
        write_tables(job.folder, others, {"rows.parquet": job.input("rows").read_bytes()})
    else:
        write_tables(job.folder, tables)


def compute_effects(job: Job) -> None:
    from workflow_lib.effects import stage

    rows = stage.compute_effects(read_file(job.input("rows")), job.settings)
    write_tables(job.folder, {"rows": rows, "_analyses": rows[["analysis"]].drop_duplicates()})


def compute_covariance(job: Job) -> None:
    from workflow_lib.covariance.stage import dataset_covariance

    write_tables(job.folder, dataset_covariance(read_file(job.input("rows")), job.settings))


def fit_models(job: Job) -> None:
    update(job, _own_rows(job), partial(_in_batches, job, _fitted, costs.of_fits))


def diagnose(job: Job) -> None:
    update(job, _own_rows(job), partial(_in_batches, job, _diagnosed, costs.of_diagnostics))


def _fitted(job: Job, rows: pd.DataFrame) -> Tables:
    return fit_dataset(rows, job.settings, _within(job, rows))


def _diagnosed(job: Job, rows: pd.DataFrame) -> Tables:
    fits = read_tables(job.input("models"), list(rows["analysis"].unique()))
    return stages.diagnostics(rows, job.settings, _within(job, rows), fits)


def _in_batches(
    job: Job,
    compute: Callable[[Job, pd.DataFrame], Tables],
    cost: Callable[[Ints, Dataset], Floats],
    rows: pd.DataFrame,
) -> Tables:
    """Share the analyses among the cores by their expected cost. Shards are jobs of their own, and so already do."""
    analysis = pd.factorize(rows["analysis"])[0]
    cores = workers.usable_cores() if job.shard[1] == 1 else 1
    batch = costs.batch_numbers(cost(np.bincount(analysis), job.settings), cores)[analysis]
    if not batch.any():
        return compute(job, rows)
    batches = [rows[batch == number].reset_index(drop=True) for number in np.unique(batch)]
    return combine(workers.share(partial(compute, job), batches, worth_sharing=2))


def shard_rows(rows: Path, analyses: Path, part: str) -> pd.DataFrame:
    """The effects of a shard. Shards are runs of consecutive analyses, so their tables only need joining."""
    index, count = shard_of(part)
    if count == 1:
        return read_file(rows)
    names = read_file(analyses)["analysis"]
    return read_file(rows, list(names[len(names) * index // count : len(names) * (index + 1) // count]))


def _own_rows(job: Job) -> pd.DataFrame:
    return shard_rows(job.input("rows"), job.input("analyses"), job.folder.name)


def _within(job: Job, rows: pd.DataFrame) -> pd.DataFrame:
    return read_file(job.input("covariance"), list(rows["analysis"].unique()))
