"""Settings of the effects stage."""

from fractions import Fraction
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field

from workflow_lib.config.base import Level, Settings
from workflow_lib.core.measures import variant


def _amount(value: Any) -> Any:
    if value == "treatment_arm":
        return value
    try:
        amount = float(Fraction(str(value)))
    except (ValueError, ZeroDivisionError):
        amount = -1
    if not 0 <= amount <= 1:
        raise ValueError(
            f"{value} is not a correction.\nGive a number from 0 to 1, such as 0.5 or 1/6, or treatment_arm."
        )
    return amount


class ZeroCells(Settings):
    """What is added to the counts of a study with an empty cell."""

    add: Annotated[float | Literal["treatment_arm"], BeforeValidator(_amount)] = Field(
        default=0.5,
        description="The amount added to each count: a number up to 1, such as `1/6`. `treatment_arm` shares one "
        "event between the arms by their sizes.",
    )
    to: Literal["study", "arm", "all_studies"] = Field(
        default="study",
        description="Where it is added: to both arms of a `study` that has an empty cell, to that `arm` only, or to "
        "`all_studies`.",
    )
    double_zero: Literal["omit", "keep"] = Field(
        default="omit",
        description="Whether a ratio leaves out the studies with no events, or only events, in both arms, or "
        "corrects and pools them.",
    )


class EffectSettings(Settings):
    variance: Literal["study", "smoothed"] = Field(
        default="study",
        description="Each `study`'s own variance, or the `smoothed` one of Berkey et al. (1995), which depends less "
        "on the study's own estimate. Smoothing is for `RR` and `OR`.",
    )
    zero_cells: ZeroCells = Field(
        default=ZeroCells(),
        description="The correction of empty cells. Peto's method, Mantel-Haenszel and count models use the raw "
        "counts.",
    )
    level: Level = Field(default=95, description="The level, in percent, of every interval in the results.")
    transform: Literal["logit", "arcsine", "freeman_tukey", "none"] = Field(
        default="logit", description="The scale on which a `PROPORTION` is pooled. Count models need `logit`."
    )
    standardise_by: Literal["baseline", "change"] = Field(
        default="baseline",
        description="The SD by which an `SMC` is standardised: that of the `baseline` values, or that of the `change`.",
    )
    print_as: Literal["fraction", "percent", "per_1000"] = Field(
        default="fraction",
        description="How figures and sentences print a `PROPORTION`. Your data, `threshold`, `axis_limits` and the "
        "numbers in the CSV tables stay fractions.",
    )

    def pooled_as(self, measure: str) -> str:
        """The name of the variant of a measure that these keys choose."""
        return variant(measure, dict(self)) if measure else ""
