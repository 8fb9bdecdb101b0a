"""Settings of calibration and of designed simulation studies."""

from collections.abc import Collection
from itertools import product
from math import ceil
from typing import TYPE_CHECKING, Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, TypeAdapter, ValidationError, model_validator

from workflow_lib.config.base import AnyCase, Count, Level, Number, Numbers, Positive, Settings, Text
from workflow_lib.config.effects import ZeroCells
from workflow_lib.core.kinds import KINDS, TWO_ARM_COUNTS
from workflow_lib.core.measures import MEASURES, STATED
from workflow_lib.core.moderators import moderator_columns
from workflow_lib.core.wording import listed
from workflow_lib.models.methods import Model, asks_for_sequential

COVARIATE = "x"
# These measure a coverage of 95% with an SE below 0.01 points.
MOST_REPLICATES = 10_000_000
# A shard should be worth the cost of starting a job: a review's replicate has many scenarios, a designed study's one.
MOST_SHARDS = 32
CALIBRATED_IN_A_SHARD = 1000
DESIGNED_IN_A_SHARD = 25_000

# The measures that are computed from raw data, which is what a designed study draws.
if TYPE_CHECKING:
    ComputedMeasure = str
else:
    ComputedMeasure = Annotated[Literal[tuple(name for name, measure in STATED.items() if measure.formula)], AnyCase]


Several = BeforeValidator(lambda value: value if isinstance(value, list | tuple) else [value])
Filled = Field(min_length=1)
AtLeastOne = Annotated[Count, Field(ge=1)]
Variance = Annotated[Number, Field(ge=0)]


class Replicated(Settings):
    replicates: Annotated[Count, Field(ge=100, le=MOST_REPLICATES)] = Field(
        default=2000,
        description="The number of simulated reviews in each scenario. 2,000 measure a coverage of 95% with a "
        "standard error of 0.5 points.",
    )
    seed: Count = Field(default=1, description="The seed of the random numbers.")
    shards: Annotated[AtLeastOne, Field(le=1000)] | None = Field(
        default=None,
        description="The number of jobs among which the replicates are shared. It changes results only by rounding. "
        "Without it, Poolwise chooses.",
    )


class Calibration(Replicated):
    """How a dataset is simulated. Empty lists leave the choice to each analysis's own data."""

    tau2: Annotated[tuple[Variance, ...], Several] = Field(
        default=(), description="Values of τ² to simulate beside the fitted one. Without it, they come from the data."
    )
    further_study: Annotated[tuple[Positive, ...], Several] = Field(
        default=(),
        description="The sizes of a further study whose effect on the conclusion is estimated: the participants or "
        "person-time of both arms, or for reported effects and slopes 1/SE². Without it, they are those of the "
        "median study, the largest, and all studies together.",
    )
    compare: dict[Text, Model] = Field(
        default={},
        description="More models, written as under `models`, that are simulated but stay out of the review's results.",
    )

    @property
    def shard_count(self) -> int:
        return self.shards or min(ceil(self.replicates / CALIBRATED_IN_A_SHARD), MOST_SHARDS)


def _switch(value: Any) -> Any:
    if value is None or isinstance(value, dict | Calibration):
        return value
    try:
        return {} if TypeAdapter(bool).validate_python(value) else None
    except ValidationError:
        raise ValueError(
            f"'{value}' cannot be used here.\nGive true, false, or settings such as {{replicates: 5000}}."
        ) from None


class CalibrationSettings(Settings):
    calibrate: Annotated[Calibration | None, BeforeValidator(_switch)] = Field(
        default=None,
        description="`true`, or its own keys, to simulate how often each interval covers the truth on data like "
        "yours. It is refused for diagnostic accuracy, for network, multivariate or only multilevel models, and "
        "beside a spline moderator or `intercept: false`.",
    )

    @property
    def calibration(self) -> Calibration:
        """The settings in force when the dataset is calibrated, whether or not it asks to be."""
        return self.calibrate or Calibration()

    def check_comparisons(self, measure: str | None, models: Collection[str]) -> None:
        """Given the dataset's measure, and the names of its own models."""
        for name, model in self.calibrate.compare.items() if self.calibrate else ():
            if name in models:
                raise ValueError(f"{name} is under both models and calibrate.compare.\nRename one of them.")
            if asks_for_sequential(model):
                raise ValueError(f"{name}, under calibrate.compare, cannot have sequential.\nRemove the key.")
            if measure and measure not in (model.measures or MEASURES):
                raise ValueError(f"{name}, under calibrate.compare, cannot estimate {measure}.\nUse another method.")


class Scenarios(Settings):
    """The truth. Every combination of the listed values is a scenario."""

    studies: Annotated[tuple[AtLeastOne, ...], Several, Filled] = Field(
        description="The number of studies in each meta-analysis."
    )
    effect: Annotated[Numbers, Filled] = Field(
        description="The true mean effect, as a paper prints it: 0.7 for a ratio, and not its logarithm."
    )
    tau2: Annotated[tuple[Variance, ...], Several, Filled] = Field(
        default=(0.0,), description="The variance between studies, on the analysis scale."
    )
    slope: Annotated[Numbers, Filled] = Field(
        default=(0.0,),
        description="The true coefficient of `x`, a standard normal covariate that models may name as a moderator.",
    )
    control_risk: Annotated[tuple[Annotated[Number, Field(gt=0, lt=1)], ...], Several] = Field(
        default=(), description="The control arm's risk. Measures of 2×2 tables require it."
    )
    control_rate: Annotated[tuple[Positive, ...], Several] = Field(
        default=(), description="The control arm's rate. Measures of person-time in two arms require it."
    )

    def grid(self) -> list[dict[str, Any]]:
        axes = {name: dict.fromkeys(values) for name, values in self if values}
        return [dict(zip(axes, values, strict=True)) for values in product(*axes.values())]


class ArmSize(Settings):
    """A normal distribution from which each arm's size is drawn."""

    mean: Positive = Field(description="The mean size of an arm. No arm is smaller than 1% of it.")
    sd: Variance = Field(default=0, description="The SD of the arms' sizes.")


class Simulation(Replicated):
    """A designed study: each scenario's replicates are analysed in every way that is listed."""

    title: Text | None = Field(
        default=None, description="The study's heading in the report. Without it, its name is used."
    )
    measure: ComputedMeasure = Field(description="The effect measure. Continuous outcomes have an SD of 1.")
    scenarios: Scenarios = Field(description="The true values. Every combination of those listed is a scenario.")
    study_sizes: Annotated[tuple[Positive, ...], Several] = Field(
        default=(),
        description="A pool of total sizes, which are drawn with replacement and split evenly between the arms. Give "
        "this or `arm_size`.",
    )
    arm_size: ArmSize | None = Field(
        default=None,
        description="A normal distribution from which each arm's size is drawn. Give this or `study_sizes`.",
    )
    models: Annotated[dict[Text, Model], Filled] = Field(
        description="The models, written as in a dataset. `effect` is always at x = 0, so `center` does nothing."
    )
    variance: Annotated[tuple[Literal["study", "smoothed"], ...], Several, Filled] = Field(
        default=("study",), description="As in a dataset. Each listed value is tried."
    )
    zero_cells: Annotated[tuple[ZeroCells, ...], Several, Filled] = Field(
        default=(ZeroCells(),), description="As in a dataset. Each listed rule is tried."
    )
    level: Annotated[tuple[Level, ...], Several, Filled] = Field(
        default=(95.0,), description="As in a dataset. Each listed level is tried."
    )
    fewer_df: Annotated[tuple[Count, ...], Several, Filled] = Field(
        default=(0,),
        description="Degrees of freedom taken from the models with `test: t`. Each listed number is tried.",
    )
    tested_against: Number | None = Field(
        default=None,
        description="The null value for the power of `effect`, as a paper prints it. Without it, the null is no "
        "effect.",
    )

    @property
    def kind(self) -> str:
        return MEASURES[self.measure].kinds[0]

    @property
    def shard_count(self) -> int:
        return self.shards or min(ceil(len(self.scenarios.grid()) * self.replicates / DESIGNED_IN_A_SHARD), MOST_SHARDS)

    @model_validator(mode="after")
    def _sound_truth(self) -> Self:
        if bool(self.study_sizes) == bool(self.arm_size):
            raise ValueError("The studies' sizes must be given once.\nGive either study_sizes or arm_size.")
        needed = "control_rate" if KINDS[self.kind].timed else "control_risk"
        for key, given in (
            ("control_risk", self.scenarios.control_risk),
            ("control_rate", self.scenarios.control_rate),
        ):
            applies = key == needed and self.kind in TWO_ARM_COUNTS
            if applies and not given:
                raise ValueError(f"{self.measure} needs a {key}.\nAdd it under scenarios.")
            if given and not applies:
                raise ValueError(f"{key} has no meaning for {self.measure}.\nRemove it from scenarios.")
        low, high = MEASURES[self.measure].bounds
        for effect in (*self.scenarios.effect, self.tested_against):
            if effect is not None and not low < effect < high:
                remedy = f"Give it as a paper prints it: above {low} and below {high}."
                raise ValueError(f"{effect:g} is not a possible {self.measure}.\n{remedy}")
        return self

    @model_validator(mode="after")
    def _sound_analyses(self) -> Self:
        smoothed = [name for name, measure in MEASURES.items() if measure.smoothed_variance]
        if "smoothed" in self.variance and self.measure not in smoothed:
            raise ValueError(
                f"Smoothed variances exist for {listed(smoothed)}, not for {self.measure}.\nRemove variance."
            )
        if any(self.fewer_df) and not any(model.asks_for_t for model in self.models.values()):
            raise ValueError("fewer_df applies to models with test: t, and there is none.\nAdd one, or remove it.")
        for name, model in self.models.items():
            measures = () if model.follows_file else model.estimates()
            if self.kind not in model.kinds or self.measure not in measures:
                raise ValueError(f"The model {name} cannot analyse a simulated {self.measure}.\nUse another method.")
            if asks_for_sequential(model):
                raise ValueError(f"The model {name} has sequential, which is not simulated.\nRemove the key.")
            if set(moderator_columns(model.regressed_on)) - {COVARIATE}:
                remedy = f"Use moderators: [{COVARIATE}], the standard normal covariate that slope applies to."
                raise ValueError(f"The model {name} names a moderator that is not simulated.\n{remedy}")
        return self
