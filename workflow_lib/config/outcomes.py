"""What the author says of each outcome: which way is good, and how certain the evidence is."""

from typing import Annotated, Any, Literal

from pydantic import Discriminator, Field, Tag

from workflow_lib.config.base import Settings, Text
from workflow_lib.config.certainty import CertaintyLevel, Rating
from workflow_lib.core.outcome_names import stated_for

Direction = Literal["lower", "higher"]


def _level_or_rating(given: Any) -> str:
    return "<rating>" if isinstance(given, dict | Rating) else "<level>"


def _form(given: Any) -> str:
    """A mapping is a rating if it has any of a rating's keys. Otherwise its keys name outcomes."""
    if isinstance(given, dict) and given.keys().isdisjoint(Rating.model_fields):
        return "<by name>"
    return _level_or_rating(given)


# The tags make pydantic complain of the one form that was meant, and not of all three.
_Level = Annotated[CertaintyLevel, Tag("<level>")]
_Rating = Annotated[Rating, Tag("<rating>")]
_ByName = Annotated[dict[Text, Annotated[_Level | _Rating, Discriminator(_level_or_rating)]], Tag("<by name>")]


class OutcomeSettings(Settings):
    better: Direction | dict[Text, Direction] | None = Field(
        default=None,
        description="Which way of the outcome is good, for the dataset or by analysis. A network is ranked by it.",
    )
    certainty: Annotated[_Level | _Rating | _ByName, Discriminator(_form)] | None = Field(
        default=None,
        description="Your GRADE rating: a level, or judgements by domain; for the dataset, or by analysis.",
    )

    def better_in(self, analysis: str, term: str = "effect") -> Direction | None:
        stated: Any = stated_for(self.better, analysis, term)
        return stated

    def rating_of(self, analysis: str, term: str = "effect") -> Rating | None:
        stated: Any = stated_for(self.certainty, analysis, term)
        return stated if stated is None or isinstance(stated, Rating) else Rating(level=stated)
