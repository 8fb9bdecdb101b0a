"""Rules of the config that span several keys, or look at the review's folder."""

from collections.abc import Iterator
from pathlib import Path

from workflow_lib.config.favours import favours_faults
from workflow_lib.config.joint import joint_faults
from workflow_lib.config.models import model_faults
from workflow_lib.config.review import Dataset, Review
from workflow_lib.config.revman_files import RECORDS_ITS_MEASURES as RECORDS_ITS_MEASURES
from workflow_lib.config.revman_files import is_revman
from workflow_lib.core.faults import Fault, suggest
from workflow_lib.core.importance import why_no_effect_size
from workflow_lib.core.measures import MEASURES, STATED
from workflow_lib.core.wording import listed

_KEYS_OF_ONE_MEASURE = {own.choice[0]: name for name, own in STATED.items() if own.choice} | {"print_as": "PROPORTION"}


def review_faults(review: Review, directory: Path, shown: str, whole: bool = True) -> list[Fault]:
    faults = []
    if whole and not review.datasets and not review.simulations:
        faults.append(Fault(shown, "it has no dataset.", "Add one under `datasets:`, with `data` and `measure`."))
    for name, dataset in review.datasets.items():
        place = f"{shown}, datasets.{name}"
        faults += [*_file_faults(dataset, directory, place), *dataset_faults(review.as_written(name), place)]
    return faults


def dataset_faults(dataset: Dataset, place: str) -> Iterator[Fault]:
    yield from joint_faults(dataset, place)
    yield from model_faults(dataset, place)
    yield from favours_faults(dataset, place)
    measure = dataset.measure
    if measure is None:
        return
    if dataset.variance == "smoothed" and MEASURES[measure].smoothed_variance is None:
        smoothable = listed(name for name, known in MEASURES.items() if known.smoothed_variance)
        problem = f"smoothed variances exist for {smoothable}, not for {measure}."
        yield Fault(f"{place}.variance", problem, "Remove the key, or change the measure.")
    for key, owner in _KEYS_OF_ONE_MEASURE.items():
        if measure != owner and dict(dataset)[key] != Dataset.model_fields[key].default:
            yield Fault(f"{place}.{key}", f"this key is for {owner}, not for {measure}.", "Remove it.")
    if dataset.efficacy and MEASURES[measure].null != 1:
        yield Fault(f"{place}.efficacy", f"it is one minus a ratio, which {measure} is not.", "Remove the key.")
    if dataset.better and MEASURES[measure].null is None:
        yield Fault(f"{place}.better", f"{measure} compares nothing, so it favours nothing.", "Remove the key.")
    if dataset.important_in("") and (reason := why_no_effect_size(dataset.important_in(""), MEASURES[measure])):
        yield Fault(f"{place}.important", *reason)
    for name, model in dataset.models.items():
        suited = [known for known in model.estimates() if known in STATED]
        if measure not in suited:
            problem = f"{model.method} cannot estimate {measure}."
            yield Fault(f"{place}.models.{name}", problem, f"Use another method, or one of: {', '.join(suited)}.")


def _file_faults(dataset: Dataset, directory: Path, place: str) -> Iterator[Fault]:
    if dataset.data is None:
        yield Fault(f"{place}.data", "this key is missing.", "Add the path of the table, such as data/trials.csv.")
        return
    path = data_path(dataset, directory)
    if not path.is_file():
        beside = _files_in(path.parent)
        remedy = suggest(path.name, beside[:50]) if beside else "Paths start from the review's folder."
        yield Fault(f"{place}.data", f"there is no file {dataset.data}.", remedy)
    per_row = "measure" in dataset.columns
    if dataset.measure is None and not per_row and not is_revman(path):
        yield Fault(f"{place}.measure", "this key is missing.", f"Add one of: {', '.join(STATED)}.")


def _files_in(folder: Path) -> list[str]:
    """Without hidden files, and the lock file that Excel keeps beside an open workbook."""
    files = folder.iterdir() if folder.is_dir() else []
    return sorted(file.name for file in files if file.is_file() and not file.name.startswith((".", "~$")))


def data_path(dataset: Dataset, directory: Path) -> Path:
    """A dataset's file. Backslashes separate folders on every system, so a config made on Windows travels."""
    return directory / str(dataset.data).replace("\\", "/")
