"""The counts of a PRISMA 2020 flow diagram."""

from collections.abc import Iterator
from typing import Annotated, Any

from pydantic import BeforeValidator, Field, model_validator

from workflow_lib.config.base import Count, Names, Settings, Text

# The name of a count that was given as one number.
UNNAMED = "all"


def _named(given: Any) -> Any:
    return given if isinstance(given, dict) else {UNNAMED: given}


Counts = Annotated[dict[Text, Count], BeforeValidator(_named, json_schema_input_type=dict[str, int] | int)]


class Retrieval(Settings):
    """From the reports that were sought to those that were kept."""

    sought: Count = Field(description="Reports sought for retrieval.")
    not_retrieved: Count = Field(default=0, description="Reports that could not be retrieved.")
    assessed: Count = Field(description="Reports assessed for eligibility.")
    reports_excluded: Counts = Field(default={}, description="Reports excluded after assessment, by reason.")

    @property
    def kept(self) -> int:
        return self.assessed - sum(self.reports_excluded.values())

    def retrieval_errors(self, prefix: str = "") -> Iterator[str]:
        working = f"{self.sought:,} sought less {self.not_retrieved:,} not retrieved"
        yield from _unequal(f"{prefix}assessed", self.assessed, working, self.sought - self.not_retrieved)
        if self.kept < 0:
            excluded = sum(self.reports_excluded.values())
            yield f"{prefix}reports_excluded comes to {excluded:,}, more than the {self.assessed:,} assessed"


class OtherMethods(Retrieval):
    identified: Counts = Field(description="Records from websites, organisations or citation searching, by source.")


class PreviousVersion(Settings):
    studies: Count = Field(description="Studies included in the previous version of the review.")
    reports: Count = Field(description="Reports of those studies.")


class Prisma(Retrieval):
    databases: Counts = Field(
        default={}, description="Records identified from databases: a number, or one for each database."
    )
    registers: Counts = Field(
        default={}, description="Records identified from registers: a number, or one for each register."
    )
    duplicates: Count = Field(default=0, description="Duplicate records removed before screening.")
    removed_by_automation: Count = Field(default=0, description="Records that automation tools marked as ineligible.")
    removed_otherwise: Count = Field(default=0, description="Records removed before screening for other reasons.")
    screened: Count = Field(description="Records screened.")
    records_excluded: Count = Field(description="Records excluded at screening.")
    other_methods: OtherMethods | None = Field(
        default=None, description="What was found outside databases and registers."
    )
    previous: PreviousVersion | None = Field(default=None, description="What an updated review had included before.")
    studies: Count = Field(description="All the studies included in the review.")
    reports: Count = Field(description="All the reports of those studies.")
    same_study: tuple[Names, ...] = Field(default=(), description="Lists of names in the data that are one study each.")

    @property
    def identified(self) -> int:
        return sum(self.databases.values()) + sum(self.registers.values())

    @property
    def removed(self) -> int:
        return self.duplicates + self.removed_by_automation + self.removed_otherwise

    @model_validator(mode="after")
    def _adds_up(self) -> "Prisma":
        if errors := [*self._screening_errors(), *self.retrieval_errors(), *self._inclusion_errors()]:
            raise ValueError(f"the counts do not add up: {'; '.join(errors)}.\nCheck them against the screening log.")
        return self

    def _screening_errors(self) -> Iterator[str]:
        working = f"{self.identified:,} identified less {self.removed:,} removed"
        yield from _unequal("screened", self.screened, working, self.identified - self.removed)
        working = f"{self.screened:,} screened less {self.records_excluded:,} excluded"
        yield from _unequal("sought", self.sought, working, self.screened - self.records_excluded)
        if other := self.other_methods:
            if other.sought > (identified := sum(other.identified.values())):
                yield f"other_methods.sought is {other.sought:,}, more than the {identified:,} identified"
            yield from other.retrieval_errors("other_methods.")

    def _inclusion_errors(self) -> Iterator[str]:
        """One report may describe several studies, so the studies may outnumber the reports."""
        reports = self.kept
        working = f"{self.assessed:,} assessed less {self.assessed - self.kept:,} excluded"
        if self.other_methods:
            reports += self.other_methods.kept
            working += f" plus {self.other_methods.kept:,} from other methods"
        if self.previous:
            reports += self.previous.reports
            working += f" plus {self.previous.reports:,} from the previous version"
            if self.studies < self.previous.studies:
                yield f"studies is {self.studies:,}, fewer than the {self.previous.studies:,} of the previous version"
        yield from _unequal("reports", self.reports, working, reports)
        if self.studies and not self.reports:
            yield f"studies is {self.studies:,}, but there is no report of them"


def _unequal(key: str, given: int, working: str, expected: int) -> Iterator[str]:
    if given != expected:
        yield f"{key} is {given:,}, but {working} is {expected:,}"
