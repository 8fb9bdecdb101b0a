"""Collect what a dataset's jobs wrote."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import pandas as pd

from workflow_lib.core.results import Results
from workflow_lib.core.schemas import arrange, arrange_all
from workflow_lib.core.tables import Tables, combine, of_analyses, stack
from workflow_lib.models.stage import fitted_models
from workflow_lib.pipeline import stages
from workflow_lib.pipeline.job import Job
from workflow_lib.pipeline.jobs import shard_rows
from workflow_lib.pipeline.store import read_file, read_tables


def results_of(job: Job, analyses: list[str]) -> Results:
    """The results of some analyses of the job's dataset."""
    rows = read_file(job.input("rows"), analyses)
    diagnosed = combine(read_tables(shard, analyses) for shard in job.inputs["diagnostics"])
    side = _side_tables(job.name, job.inputs["side"], analyses)
    return stages.assembled(job.name, job.settings, rows, diagnosed, side)


def review_results(job: Job, tables: Tables) -> list[Results]:
    """Each dataset's results, from the output tables of the whole review."""
    datasets = []
    for (name, settings), effects in zip(job.review.datasets.items(), job.inputs["rows"], strict=True):
        rows = read_file(effects)
        own = {table: frame[frame["dataset"] == name].reset_index(drop=True) for table, frame in tables.items()}
        datasets.append(Results(name, settings, rows, arrange_all(own), fitted_models(rows, settings)))
    return datasets


def pieces(job: Job) -> Iterator[Tables]:
    """The review's output tables in consecutive pieces, so that no more than one shard is in memory."""
    files = zip(job.review.datasets.items(), job.inputs["rows"], job.inputs["analyses"], strict=True)
    for (name, settings), rows_file, analyses_file in files:
        dataset = rows_file.parent.name
        found = _side_tables(name, job.folders_of("side", dataset))
        side = {table: arrange(table, frame) for table, frame in found.items() if len(frame)}
        yield side
        for shard in job.folders_of("diagnostics", dataset):
            if len(rows := shard_rows(rows_file, analyses_file, shard.name)):
                results = stages.assembled(name, settings, rows, read_tables(shard), {})
                yield results.tables
                yield {"findings": _findings(results, side)}


def _findings(results: Results, side: Tables) -> pd.DataFrame:
    """Findings are worded from the remarks of every stage, and a rating of certainty is held against the versions."""
    tables = results.tables | {"versions": side.get("versions", pd.DataFrame())}
    if "remarks" in side:
        tables["remarks"] = stack([of_analyses(side["remarks"], ["", *results.analyses]), tables["remarks"]])
    return stages.with_findings(replace(results, tables=tables)).tables["findings"]


def _side_tables(name: str, folders: list[Path], analyses: list[str] | None = None) -> Tables:
    return stages.side_tables(name, *(read_tables(folder, analyses, without="rows") for folder in folders))
