"""A review and its datasets."""

from typing import Annotated

from pydantic import Field, PrivateAttr, model_validator

from workflow_lib.config.base import Count, MeasureName, Settings, Text
from workflow_lib.config.dependence import DependenceSettings
from workflow_lib.config.diagnostics import DiagnosticSettings
from workflow_lib.config.dose import DoseSettings
from workflow_lib.config.effects import EffectSettings
from workflow_lib.config.figures import DisplaySettings
from workflow_lib.config.importance import ImportanceSettings
from workflow_lib.config.manuscript import ManuscriptSettings
from workflow_lib.config.network import NetworkSettings
from workflow_lib.config.outcomes import OutcomeSettings
from workflow_lib.config.preparation import PreparationSettings
from workflow_lib.config.prisma import Prisma
from workflow_lib.config.reading import ReadingSettings
from workflow_lib.config.simulation import CalibrationSettings, Simulation
from workflow_lib.models.methods import Model, asks_for_sequential


class Dataset(
    ReadingSettings,
    PreparationSettings,
    EffectSettings,
    DoseSettings,
    DependenceSettings,
    NetworkSettings,
    DiagnosticSettings,
    ImportanceSettings,
    OutcomeSettings,
    CalibrationSettings,
    DisplaySettings,
):
    """One table and one effect measure."""

    title: Text | None = Field(
        default=None,
        description="The heading of its figures and of its part of the report. Without it, the dataset's name is "
        "used; a review's only dataset takes the review's title.",
    )
    measure: MeasureName | None = Field(
        default=None,
        description="The effect measure. It is required, unless the file records it, as RevMan's files do, or "
        "`columns` names a column of measures.",
    )
    models: dict[Text, Model] = Field(
        default={},
        description="The models, each under a name of your choice. The first is the primary one. Without this key, "
        "the usual models for the type of table are fitted.",
    )
    shards: Annotated[Count, Field(ge=1, le=1000)] | None = Field(
        default=None,
        description="The number of jobs among which the analyses are shared. It changes no result. Without it, "
        "Poolwise chooses.",
    )

    @property
    def sequential_models(self) -> list[str]:
        """The names of the models that ask for a trial sequential analysis."""
        return [name for name, model in self.models.items() if asks_for_sequential(model)]

    @model_validator(mode="after")
    def _sound_comparisons(self) -> "Dataset":
        self.check_comparisons(self.measure, self.models)
        return self


class Review(Settings):
    title: Text = Field(default="Meta-analysis", description="The report's title.")
    datasets: dict[Text, Dataset] = Field(default={}, description="The datasets, each under a name of your choice.")
    simulations: dict[Text, Simulation] = Field(
        default={}, description="Designed simulation studies, each under a name of your choice."
    )
    compare_with: Text | None = Field(
        default=None, description="The snapshot that a run compares with. Without it, the latest is used."
    )
    calibrate: bool = Field(
        default=False,
        description="Calibrate every dataset that has no `calibrate` of its own. What cannot be simulated keeps a "
        "row that says why.",
    )
    prisma: Prisma | None = Field(default=None, description="The counts of the manuscript's PRISMA 2020 flow diagram.")
    manuscript: ManuscriptSettings = Field(default=ManuscriptSettings(), description="What the manuscript shows.")
    _calibrated_by_review: set[str] = PrivateAttr(default_factory=set)

    def as_written(self, name: str) -> Dataset:
        """A dataset without the review's `calibrate`, which passes over what cannot be calibrated and says why."""
        dataset = self.datasets[name]
        return dataset.model_copy(update={"calibrate": None}) if name in self._calibrated_by_review else dataset

    @model_validator(mode="after")
    def _calibrate_each(self) -> "Review":
        """The review's `calibrate` applies to every dataset that does not set its own."""
        for name, dataset in self.datasets.items():
            if self.calibrate and "calibrate" not in dataset.model_fields_set:
                self._calibrated_by_review.add(name)
                self.datasets[name] = Dataset.model_validate(
                    dataset.model_dump(exclude_unset=True) | {"calibrate": True}
                )
        return self
