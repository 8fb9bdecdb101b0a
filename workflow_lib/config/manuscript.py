"""Settings of the manuscript."""

from typing import Annotated, Literal

from pydantic import Field

from workflow_lib.config.base import Count, Names, OneOrMore, Settings
from workflow_lib.config.figures import Kind


class ManuscriptSettings(Settings):
    paper: Literal["A4", "letter"] = Field(default="A4", description="The size of the manuscript's pages.")
    figures: Annotated[tuple[Kind, ...] | None, OneOrMore] = Field(
        default=None, description="The kinds of figure in the manuscript. Without it, the dataset's, or the usual ones."
    )
    characteristics: Names | None = Field(
        default=None,
        description="Columns of the data for the table of studies. Without it, the first six that suit it.",
    )
    max_analyses: Annotated[Count, Field(ge=1)] = Field(
        default=30,
        description="How many of each dataset's analyses are reported, beside those that `figures.analyses` names.",
    )
