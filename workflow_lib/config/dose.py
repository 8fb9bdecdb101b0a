"""Settings of dose-response datasets."""

from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field

from workflow_lib.config.base import Number, Numbers, Positive, Settings, Text


def _open_end(least: float, remedy: str) -> BeforeValidator:
    def checked(value: Any) -> Any:
        number = isinstance(value, int | float) and not isinstance(value, bool)
        if value != "adjacent_width" and not (number and least <= value < float("inf")):
            raise ValueError(f"{value} is not a rule for an open-ended category.\nGive adjacent_width, or {remedy}.")
        return value

    return BeforeValidator(checked)


class DoseSettings(Settings):
    covariance: Literal["gl", "hamling", "independent"] = Field(
        default="gl",
        description="How the correlation of a study's ratios is recovered: by Greenland and Longnecker's method "
        "(`gl`), by Hamling's, or not at all.",
    )
    reference_dose: Number | None = Field(
        default=None, description="The dose against which a curve is reported. Without it, the lowest dose is used."
    )
    doses: Numbers = Field(
        default=(),
        description="The doses at which a curve is reported. Without it, round doses within the data are used.",
    )
    increment: Positive = Field(
        default=1,
        description="Slopes and coefficients are reported per this many units of dose. Doses and knots stay in the "
        "data's units.",
    )
    dose_label: Text = Field(default="Dose", description="The name of the exposure, for axes and notes.")
    dose_unit: Text | None = Field(default=None, description="The unit of dose, such as `g/day`, for axes and notes.")
    open_lower: Annotated[
        float | Literal["adjacent_width"], _open_end(-1e300, "the lowest possible dose, such as 0")
    ] = Field(
        default="adjacent_width",
        description="Where a category such as `<2.5` starts: give the lowest possible dose, such as 0. Under "
        "`adjacent_width` it starts at the category beneath it; if there is none, it is as wide as the one above, "
        "but stops at zero.",
    )
    open_upper: Annotated[
        float | Literal["adjacent_width"], _open_end(1, "a multiple of the category's lower bound, such as 1.2")
    ] = Field(
        default="adjacent_width",
        description="The dose of a category such as `>9.3`: give a multiple of its bound, such as 1.2. Under "
        "`adjacent_width` it is as wide as the category below; if that has no known width, 1.2 times the bound is "
        "used, with a warning.",
    )

    @property
    def per_increment(self) -> str:
        """What a slope is per, as in "per 10 g/day"."""
        unit = self.dose_unit or ("unit of dose" if self.increment == 1 else "units of dose")
        return f"per {self.increment:g} {unit}"
