"""Settings of the manuscript."""

from typing import Annotated, Literal

from pydantic import Field

from workflow_lib.config.base import Count, Names, OneOrMore, Settings
from workflow_lib.config.figures import Kind


class ManuscriptSettings(Settings):
    paper: Literal["A4", "letter"] = Field("A4", description="The size of the manuscript's pages.")
    figures: Annotated[tuple[Kind, ...] | None, OneOrMore] = Field(
        None, description="The kinds of figure in the manuscript. By default, those that its text rests on."
    )
    characteristics: Names | None = Field(
        None, description="Columns of the data for the table of studies. By default, the first six that suit it."
    )
    max_analyses: Annotated[Count, Field(ge=1)] = Field(
        30, description="How many of each dataset's analyses are reported, beside those that `figures.analyses` names."
    )
