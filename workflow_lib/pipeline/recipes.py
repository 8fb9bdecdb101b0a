"""What each result depends on, as hashes for the rules' `params`. Nothing here imports pandas or SciPy."""

from collections.abc import Callable, Iterable
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

from workflow_lib.config.figures import DisplaySettings
from workflow_lib.config.review import Dataset, Review
from workflow_lib.config.rules import RECORDS_ITS_MEASURES, data_path
from workflow_lib.config.simulation import CalibrationSettings
from workflow_lib.core.digests import NUMERICAL_STAGES, code_digest, digest_of
from workflow_lib.core.file_names import file_names
from workflow_lib.history.catalogue import Snapshot, baseline, snapshots
from workflow_lib.pipeline import costs
from workflow_lib.pipeline.data_files import DataFile, recorded_hash
from workflow_lib.simulation.streams import share

BYTES_A_SHARD = 4_000_000
MOST_SHARDS = 64
# A worker takes about half as long to import what it needs.
SECONDS_WORTH_A_WORKER = 3

_DISPLAY = {*DisplaySettings.model_fields, "title", "shards"}
_NOT_NUMERICAL = _DISPLAY | {*CalibrationSettings.model_fields}
# These act only through the rows that extraction gives.
_CHOICE_OF_ROWS = {"data", "exclude", "select"}
# Extraction checks the names in these, and no fit or figure of an analysis uses them.
_ONLY_CHECKED = {"certainty"}
_ONLY_IN_MANUSCRIPT = {"prisma", "manuscript"}


class Recipe(NamedTuple):
    """`method` hashes the code and settings that a job applies, and `sources` what it applies them to.

    An analysis is computed again only if the method or its own rows have changed.
    """

    method: str
    sources: str = ""

    def __str__(self) -> str:
        return f"{self.method} {self.sources}"


class Recipes:
    """The recipes and shards of a review. Datasets and studies go by the names of their folders.

    directory: the review's folder.
    results: the folder in which the results stand, unless they are in a storage that is no file system.
    locate: finds a data file from its name in the config.
    nodes_share_sources: whether a cluster's nodes see the review's folder.
    """

    def __init__(
        self,
        review: Review,
        directory: Path,
        results: Path | None,
        locate: Callable[[Path], DataFile],
        nodes_share_sources: bool = True,
    ) -> None:
        self.review, self.directory, self.results, self._locate = review, directory, results, locate
        self.datasets = {folder: name for name, folder in file_names(review.datasets).items()}
        self.studies = {folder: name for name, folder in file_names(review.simulations).items()}
        self.nodes_lack_history = not nodes_share_sources and (directory / "history").is_dir()
        self._data: dict[str, DataFile] = {}
        self._methods: dict[tuple[str, str], str] = {}

    @classmethod
    def of_folder(cls, review: Review, directory: Path) -> "Recipes":
        """For a review whose data and results are in its own folder."""
        return cls(review, directory, directory / "results", lambda name: DataFile(name.as_posix(), directory / name))

    def afresh(self) -> "Recipes":
        """The same review, with its data and history read again."""
        return Recipes(self.review, self.directory, self.results, self._locate)

    def settings(self, dataset: str) -> Dataset:
        return self.review.datasets[self.datasets[dataset]]

    def data(self, dataset: str) -> DataFile:
        if dataset not in self._data:
            self._data[dataset] = self._locate(data_path(self.settings(dataset), Path()))
        return self._data[dataset]

    @cached_property
    def history(self) -> list[Snapshot]:
        return snapshots(self.directory)

    @property
    def baseline(self) -> Snapshot | None:
        return baseline(self.history, self.review.compare_with)

    def of(self, stage: str, part: str = "") -> Recipe:
        """The recipe of a stage's folder for a dataset, a shard or a study; without a part, for the whole review."""
        name = part.partition("@")[0]
        if (stage, name) not in self._methods:
            self._methods[stage, name] = self._method(stage, name)
        return Recipe(self._methods[stage, name], self._sources(stage, name))

    def side_stages(self, dataset: str) -> list[str]:
        """The stages whose tables stand beside a dataset's fits."""
        stages = ["extraction", "preparation", "covariance"]
        if self.settings(dataset).calibrate:
            stages.append("calibration")
        if self.baseline:
            stages.append("changes")
        return stages

    def has_many_analyses(self, dataset: str) -> bool:
        settings = self.settings(dataset)
        return bool(settings.by) or str(settings.data).lower().endswith(RECORDS_ITS_MEASURES)

    def size(self, part: str) -> int:
        """The bytes of data behind a part."""
        return self.data(part.partition("@")[0]).size // shard_of(part)[1]

    def parts(self, dataset: str) -> list[str]:
        """The shards among which a dataset's analyses are fitted. One analysis is never split.

        Shards bound a job's memory, and so follow bytes. A dataset that has none is shared by cost within its job.
        """
        if not self.has_many_analyses(dataset):
            return [dataset]
        # A file that a rule makes could change size, and so change the jobs, in the middle of a run.
        size = 0 if self.data(dataset).is_made else self.size(dataset)
        count = self.settings(dataset).shards or min(-(-size // BYTES_A_SHARD), MOST_SHARDS)
        return _shard_names(dataset, range(count), count) if count > 1 else [dataset]

    @cached_property
    def has_costly_fits(self) -> bool:
        """Whether the review's models and diagnostics are expected to repay the start of a worker."""
        return sum(map(self._seconds_to_fit, self.datasets)) > SECONDS_WORTH_A_WORKER

    def shares_its_analyses(self, dataset: str) -> bool:
        """Whether one job is expected to keep several cores busy with the dataset's analyses."""
        return self.has_many_analyses(dataset) and self._seconds_to_fit(dataset) > SECONDS_WORTH_A_WORKER

    def _seconds_to_fit(self, dataset: str) -> float:
        return costs.of_file(self.size(dataset), self.settings(dataset), self.has_many_analyses(dataset))

    def calibration_parts(self, dataset: str) -> list[str]:
        how = self.settings(dataset).calibration
        if self.has_many_analyses(dataset):
            return _shard_names(dataset, range(how.shard_count), how.shard_count)
        return _shards_with_work(dataset, 1, how.replicates, how.shard_count)

    def study_parts(self, study: str) -> list[str]:
        how = self.review.simulations[self.studies[study]]
        return _shards_with_work(study, len(how.scenarios.grid()), how.replicates, how.shard_count)

    def _method(self, stage: str, name: str) -> str:
        if stage == "simulations":
            study = self.review.simulations[self.studies[name]].model_dump_json(exclude={"title"})
            return digest_of(code_digest(*NUMERICAL_STAGES, "simulation"), self.studies[name], study)
        if stage == "manuscript":
            return digest_of(self.of("report").method, code_digest("manuscript"), self.review.model_dump_json())
        if not name:
            code = code_digest(*NUMERICAL_STAGES, "history", "simulation", "figures", "report")
            return digest_of(code, self.review.model_dump_json(exclude=_ONLY_IN_MANUSCRIPT))
        settings = self.settings(name)
        if stage in NUMERICAL_STAGES:
            code = code_digest(*NUMERICAL_STAGES[: NUMERICAL_STAGES.index(stage) + 1])
            unused = _NOT_NUMERICAL if stage == "extraction" else _NOT_NUMERICAL | _CHOICE_OF_ROWS | _ONLY_CHECKED
        elif stage == "calibration":
            code, unused = code_digest(*NUMERICAL_STAGES, "simulation"), _DISPLAY | _ONLY_CHECKED
        elif stage == "changes":
            code, unused = code_digest(*NUMERICAL_STAGES, "history"), _NOT_NUMERICAL
        else:
            code, unused = (
                code_digest(*NUMERICAL_STAGES, "simulation", "figures"),
                _CHOICE_OF_ROWS | _ONLY_CHECKED | {"shards"},
            )
            # Drawing one more analysis is no reason to draw the others again.
            figures = settings.figures.model_copy(update={"max_analyses": 0, "analyses": ()})
            settings = settings.model_copy(update={"figures": figures})
        return digest_of(code, self.datasets[name], settings.model_dump_json(exclude=unused))

    def _sources(self, stage: str, name: str) -> str:
        if stage == "simulations":
            return ""
        if not name:
            return digest_of([self._data_hash(dataset) for dataset in self.datasets], self._history_hash())
        if stage == "extraction":
            return self._data_hash(name)
        rows = self.of("extraction", name)
        if stage == "changes":
            return digest_of(rows, self._history_hash())
        if stage == "figures":
            compared = self.of("changes", name) if self.baseline else None
            return digest_of(rows, compared, self.settings(name).figures.model_dump_json())
        return digest_of(rows)

    def _data_hash(self, dataset: str) -> str:
        """A file that a rule made and Snakemake has since removed, as temporary, counts as it was when read."""
        data = self.data(dataset)
        if data.is_made and self.results and not data.path.is_file():
            return recorded_hash(self.results / "extraction" / dataset)
        return data.hash()

    def _history_hash(self) -> str:
        return digest_of([snapshot.digest for snapshot in self.history], self.baseline and self.baseline.name)


def shard_of(part: str) -> tuple[int, int]:
    """A part's index, from 0, and the number of shards."""
    number, _, count = part.partition("@")[2].partition("of")
    return (int(number) - 1, int(count)) if count else (0, 1)


def _shard_names(name: str, indices: Iterable[int], count: int) -> list[str]:
    return [f"{name}@{index + 1}of{count}" for index in indices]


def _shards_with_work(name: str, items: int, replicates: int, count: int) -> list[str]:
    return _shard_names(name, (i for i in range(count) if any(share(items, replicates, i, count))), count)
