"""Settings of the figures."""

from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from workflow_lib.config.base import Count, Names, Number, Numbers, OneOrMore, Settings, Text

Kind = Literal[
    "forest",
    "dose_slopes",
    "dose_curve",
    "dose_studies",
    "without_study",
    "network_graph",
    "network_forest",
    "league_table",
    "direct_indirect",
    "bubble",
    "funnel",
    "leave_one_out",
    "cumulative",
    "sequential",
    "selection_weights",
    "small_study_regression",
    "summary_roc",
    "baujat",
    "labbe",
    "shrinkage",
    "posterior",
    "trace",
    "weighted_normal",
    "calibration",
    "planning",
    "risk_of_bias",
    "versions",
]
Format = Literal["png", "svg", "pdf", "tiff", "eps"]

# In a narrower figure, a study's name, its estimate and its interval no longer stand side by side.
LEAST_MM_A_POINT = 8.5


def _pair(example: str) -> AfterValidator:
    def checked(values: tuple[Any, ...]) -> tuple[Any, ...]:
        if len(values) not in (0, 2):
            raise ValueError(f"it takes two values, not {len(values)}.\nWrite, for example, {example}.")
        return values

    return AfterValidator(checked)


def _increasing(limits: tuple[float, ...]) -> tuple[float, ...]:
    if limits and limits[0] >= limits[1]:
        raise ValueError("the limits do not increase.\nGive the lower one first.")
    return limits


class FigureSettings(Settings):
    max_analyses: Count = Field(default=20, description="How many of the dataset's analyses are drawn, from the first.")
    analyses: Names = Field(default=(), description="Further analyses to draw, by name.")
    kinds: Annotated[tuple[Kind, ...] | None, OneOrMore] = Field(
        default=None, description="Which figures to draw. Without it, all that apply."
    )
    formats: Annotated[tuple[Format, ...], OneOrMore] = Field(
        default=("png", "svg", "pdf"),
        description="The files of each figure. The report shows the SVG, or else the PNG.",
    )
    dpi: Count = Field(
        default=300,
        ge=72,
        le=1200,
        description="Of PNG and TIFF. It is lowered, with a warning, to stay within 60 megapixels.",
    )
    width_mm: Annotated[Number, Field(ge=50, le=600)] | None = Field(
        default=None, description="The width of every figure. Without it, each is as wide as it needs."
    )
    height_mm: Annotated[Number, Field(ge=100, le=2000)] | None = Field(
        default=None, description="A taller figure is broken into pages. It is 220 if only `width_mm` is given."
    )
    font: Text = Field(default="DejaVu Sans", description="An installed typeface, such as Arial.")
    font_size: Number = Field(default=7, ge=5, le=14, description="The smallest type, in points.")
    title: bool = Field(default=True, description="Whether a figure is headed by the name of its analysis.")
    columns: Names = Field(
        default=(),
        description="A forest plot's columns after the study: `data`, `effect`, `weight`, `risk_of_bias`, or any of "
        "the sheet's. Without it, the first three.",
    )
    digits: Annotated[Count, Field(le=6)] | None = Field(
        default=None,
        description="The decimals of the estimates in tables of intervals. Without it, they suit the intervals.",
    )
    sort: Text = Field(
        default="file",
        description="The order of a forest plot's studies: `file`, `study`, `effect`, `weight` (heaviest first), "
        "`year` (the file's order if it has no years), or any column of the sheet.",
    )
    reverse_sort: bool = Field(default=False, description="Whether that order is turned round.")
    arms: Annotated[Names, _pair("[Vaccine, Placebo]")] = Field(
        default=(), description="A forest plot's headings for the two arms. A RevMan file supplies its own."
    )
    favours: Annotated[Names, _pair("[Favours vaccine, Favours placebo]")] = Field(
        default=(),
        description="Labels left and right of no effect. `better` or a RevMan file also gives them.",
    )
    bubble_labels: Literal["auto", "name", "number", "none"] = Field(
        default="auto",
        description="How a bubble plot marks studies. `number` is the place in the data, from 1; `auto` names up to 20 "
        "studies, if there is one moderator.",
    )
    posterior_studies: Names = Field(
        default=(),
        description="The studies whose densities `posterior` shows. Without it, the lowest, the highest, and the most "
        "and least precise.",
    )
    axis_limits: Annotated[Numbers, _pair("[0.1, 10]"), AfterValidator(_increasing)] = Field(
        default=(),
        description="The ends of a forest plot's axis, as printed values. They are ignored if the scale has no such "
        "value, as with 0 for a ratio.",
    )

    @model_validator(mode="after")
    def _type_fits(self) -> Self:
        least = LEAST_MM_A_POINT * self.font_size
        if self.width_mm is not None and self.width_mm < least:
            raise ValueError(
                f"a figure of {self.width_mm:g} mm has no room for type of {self.font_size:g} points.\n"
                f"Give a width_mm of at least {least:g}, or a smaller font_size."
            )
        return self


class DisplaySettings(Settings):
    figures: FigureSettings = Field(default=FigureSettings(), description="Which figures are drawn, and how.")
