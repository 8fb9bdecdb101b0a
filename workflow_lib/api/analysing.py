"""The pipeline's stages in one call, without files or Snakemake."""

import os
from pathlib import Path
from typing import Any, TypeAlias

import pandas as pd

from workflow_lib.api.keywords import PLACE, dataset_from
from workflow_lib.api.result import MetaAnalysis
from workflow_lib.config.load import check
from workflow_lib.config.review import Dataset
from workflow_lib.config.simulation import Simulation
from workflow_lib.core.faults import Fault, InputError
from workflow_lib.core.results import Results
from workflow_lib.core.schemas import checking
from workflow_lib.core.schemas.simulation import PERFORMANCE
from workflow_lib.core.tables import Tables
from workflow_lib.covariance.stage import dataset_covariance
from workflow_lib.effects.stage import compute_effects
from workflow_lib.extraction.stage import extract, extract_frame
from workflow_lib.models.methods import Model
from workflow_lib.models.stage import fit_dataset, fitted_models
from workflow_lib.pipeline import stages
from workflow_lib.preparation.stage import prepare

Data: TypeAlias = pd.DataFrame | str | os.PathLike[str]


def analyse(data: Data, name: str | None = None, **settings: Any) -> MetaAnalysis:
    """Check, pool and diagnose one table of studies.

    Parameters
    ----------
    data
        A data frame, or the path of any file that a review can read, such as a CSV, Excel or RevMan file.
    name
        What the tables and figures call the dataset: by default the file's name, or "data".
    **settings
        A dataset's config keys, such as `measure`, `by` and `subgroups`. The keys of a single model, such as `method`,
        `tau2` and `moderators`, can stand among them. Several models go under `models`.

    Raises
    ------
    InputError
        It lists every fault in the settings, or in the data.

    Examples
    --------
    >>> analyse("data/bcg.csv", measure="RR", tau2="DL").summary()
    """
    if not isinstance(data, pd.DataFrame | str | os.PathLike):
        problem = f"a {type(data).__name__} cannot be analysed."
        raise InputError([Fault("data", problem, "Give a pandas DataFrame, or the path of a file.")])
    if name is None:
        name = "data" if isinstance(data, pd.DataFrame) else Path(data).stem

    def usual_models(dataset: Dataset) -> dict[str, Model]:
        rows = prepare(_extracted(data, dataset, name)["rows"], dataset)["rows"]
        return fitted_models(compute_effects(rows, dataset), dataset)

    dataset = dataset_from(settings, usual_models)
    results = _results(_extracted(data, dataset, name), dataset, name)
    return MetaAnalysis(name, dataset, results.rows, results.tables, results.models)


def simulate(**settings: Any) -> pd.DataFrame:
    """The table `performance` of a designed study. The keywords are those of an entry under `simulations`."""
    from workflow_lib.simulation.designed import run_study

    performance = run_study(check(Simulation, settings, PLACE))
    checking.check(PERFORMANCE, performance)
    return performance


def _extracted(data: Data, dataset: Dataset, name: str) -> Tables:
    if isinstance(data, pd.DataFrame):
        return extract_frame(data, dataset, name)
    return extract(Path(data).expanduser(), dataset, os.fspath(data))


def _results(extracted: Tables, dataset: Dataset, name: str) -> Results:
    prepared = prepare(extracted["rows"], dataset)
    rows = compute_effects(prepared["rows"], dataset)
    within = dataset_covariance(rows, dataset)
    fits = fit_dataset(rows, dataset, within["covariance"])
    diagnosed = stages.diagnostics(rows, dataset, within["covariance"], fits)
    side = [extracted, prepared, within]
    if dataset.calibrate:
        from workflow_lib.simulation.calibration import calibrate

        side.append(calibrate(rows, dataset))
    return stages.with_findings(stages.assembled(name, dataset, rows, diagnosed, stages.side_tables(name, *side)))
