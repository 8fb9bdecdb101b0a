"""The author's rating of the certainty of the evidence (GRADE). Poolwise only adds up the levels that it is given."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from workflow_lib.config.base import Count, Settings, Text

# From the least certain, so that a step down is one place.
LEVELS = ("very low", "low", "moderate", "high")
# By key, each domain's name in a sentence.
REASONS_TO_DOWNGRADE = {
    "risk_of_bias": "risk of bias",
    "inconsistency": "inconsistency",
    "indirectness": "indirectness",
    "imprecision": "imprecision",
    "publication_bias": "publication bias",
}
REASONS_TO_UPGRADE = {
    "large_effect": "a large effect",
    "dose_response": "a dose-response gradient",
    "opposing_confounding": "opposing confounding",
}
DOMAINS = REASONS_TO_DOWNGRADE | REASONS_TO_UPGRADE


def _as_we_spell_it(given: Any) -> Any:
    return " ".join(given.lower().replace("_", " ").replace("-", " ").split()) if isinstance(given, str) else given


CertaintyLevel = Annotated[Literal["high", "moderate", "low", "very low"], BeforeValidator(_as_we_spell_it)]


class _Judgement(Settings):
    reason: Text | None = Field(default=None, description="Why; it becomes a footnote. Needed for any change of level.")

    @property
    def steps(self) -> int:
        """The levels by which it raises the certainty; negative for a downgrade."""
        raise NotImplementedError

    @model_validator(mode="before")
    @classmethod
    def _is_a_mapping(cls, given: Any) -> Any:
        if not isinstance(given, dict | cls):
            way = "down" if "down" in cls.model_fields else "up"
            raise ValueError(f"{given} is not a judgement.\nWrite, for example, {{{way}: 1, reason: Your reason}}.")
        return given

    @model_validator(mode="after")
    def _has_its_reason(self) -> Self:
        if self.steps and not self.reason:
            raise ValueError("this changes the certainty, but does not say why.\nAdd a reason, for the footnote.")
        return self


class Downgrade(_Judgement):
    down: Annotated[Count, Field(le=3, description="Levels down: 0 if not serious, 1 if serious, 2 if very serious.")]

    @property
    def steps(self) -> int:
        return -self.down


class Upgrade(_Judgement):
    up: Annotated[Count, Field(le=2, description="Levels up.")]

    @property
    def steps(self) -> int:
        return self.up


class Rating(Settings):
    """A level, or where the evidence starts and what moves it, or both if they agree."""

    level: CertaintyLevel | None = Field(
        default=None, description="The certainty, if it is not to be added up from `start`."
    )
    start: Annotated[Literal["high", "low"], BeforeValidator(_as_we_spell_it)] | None = Field(
        default=None,
        description="`high` for randomised trials or under ROBINS-I; `low` for other non-randomised studies.",
    )
    risk_of_bias: Downgrade | None = Field(default=None, description="The judgement on risk of bias.")
    inconsistency: Downgrade | None = Field(default=None, description="The judgement on inconsistency.")
    indirectness: Downgrade | None = Field(default=None, description="The judgement on indirectness.")
    imprecision: Downgrade | None = Field(default=None, description="The judgement on imprecision.")
    publication_bias: Downgrade | None = Field(default=None, description="The judgement on publication bias.")
    large_effect: Upgrade | None = Field(default=None, description="The judgement on a large effect.")
    dose_response: Upgrade | None = Field(default=None, description="The judgement on a dose-response gradient.")
    opposing_confounding: Upgrade | None = Field(
        default=None, description="The judgement on confounding against the effect."
    )
    size: Literal["trivial", "small", "moderate", "large"] | None = Field(
        default=None,
        description="The size of the effect, for the wording; otherwise the estimate is held against `important`.",
    )
    studies: Count | None = Field(
        default=None, description="How many studies were rated; with more or fewer the rating lapses."
    )
    rated_on: Text | None = Field(
        default=None, description="The date of the rating; change it to confirm one that has lapsed."
    )

    @property
    def judgements(self) -> dict[str, Downgrade | Upgrade]:
        """By key, the domains that were judged."""
        stated = dict(self)
        return {key: stated[key] for key in DOMAINS if stated[key] is not None}

    @property
    def certainty(self) -> str:
        return self.level or self._reached_from(str(self.start))

    def _reached_from(self, start: str) -> str:
        place = LEVELS.index(start) + sum(judgement.steps for judgement in self.judgements.values())
        return LEVELS[min(max(place, 0), len(LEVELS) - 1)]

    @model_validator(mode="after")
    def _adds_up(self) -> Self:
        if self.level is None and self.start is None:
            raise ValueError(
                "this does not say where the evidence starts.\n"
                "Add `start: high` for randomised trials, or `start: low` for non-randomised studies; or give `level`."
            )
        if self.start or any(judgement.steps for judgement in self.judgements.values()):
            reached = {start: self._reached_from(start) for start in ([self.start] if self.start else ["high", "low"])}
            if self.certainty not in reached.values():
                sums = ", and ".join(f"from {start} to {end}" for start, end in reached.items())
                raise ValueError(f"the level is {self.level}, but the judgements lead {sums}.\nChange one of them.")
        return self
