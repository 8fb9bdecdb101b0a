"""Settings of the preparation stage."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from workflow_lib.config.base import Number, OneOrMore, Settings

Adjustment = Literal["units", "change", "crossover", "clusters", "reverse"]
Correlation = Annotated[Number, Field(gt=-1, lt=1)]


class PreparationSettings(Settings):
    """A row that would be lost is converted unless `convert` is off. A complete row changes only under `adjust`."""

    convert: bool = Field(
        default=True,
        description="Convert the rows that would otherwise be lost, such as those with a median, a standard error or "
        "a p value.",
    )
    convert_from: Annotated[tuple[Literal["OR", "SMD"], ...], OneOrMore] = Field(
        default=(),
        description="Approximate the dataset's measure from rows that give another: `OR` for an `SMD` or an `RR`, "
        "and `SMD` for an `OR`.",
    )
    borrow_sd: bool = Field(
        default=False,
        description="Replace a missing SD with the pooled SD of that arm in the analysis's other studies.",
    )
    adjust: Annotated[tuple[Adjustment, ...], OneOrMore] = Field(
        default=(),
        description="The adjustments to make to complete rows: for other `units`, for `change` from baseline, for "
        "`crossover` trials, for trials of `clusters`, and to `reverse` a scale. Each needs columns of its own, and "
        "they are made in that order.",
    )
    baseline_correlation: Correlation | None = Field(
        default=None,
        description="The assumed correlation of baseline and final values, for rows that give none. `SMC` and "
        "`adjust: [change]` use it.",
    )
    crossover_correlation: Correlation | None = Field(
        default=None, description="The assumed correlation of a crossover trial's two periods, for rows that give none."
    )
    icc: Annotated[Number, Field(ge=0, le=1)] | None = Field(
        default=None, description="The assumed intracluster correlation, for cluster trials that give none."
    )
    assumed_control_risk: Annotated[Number, Field(gt=0, lt=1)] | None = Field(
        default=None,
        description="The control risk at which an odds ratio is converted to a risk ratio, for rows that give none.",
    )

    @model_validator(mode="after")
    def _conversions_are_on(self) -> Self:
        for key, asked in (("convert_from", self.convert_from), ("borrow_sd", self.borrow_sd)):
            if asked and not self.convert:
                raise ValueError(f"{key} asks for a conversion, but convert is false.\nRemove one of the two keys.")
        return self
