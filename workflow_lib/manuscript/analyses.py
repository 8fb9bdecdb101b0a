"""The analyses that a manuscript reports."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import pandas as pd

from workflow_lib.core.results import Results
from workflow_lib.figures import accounting, judgements
from workflow_lib.figures.labels import Record, records
from workflow_lib.report.sections import Section, sections_of


@dataclass(frozen=True, eq=False)
class Analysis:
    """`results` hold this analysis alone, and `section` is what the report says of it.

    `headers` gives, for each of our names, the header of the sheet's column that was read for it.
    """

    results: Results
    section: Section
    headers: dict[str, str]

    @property
    def title(self) -> str:
        return self.section.title

    @property
    def finding(self) -> Record:
        """The first of its findings."""
        return self.section.outcomes[0].row

    @cached_property
    def model(self) -> str:
        """The model whose estimate the text quotes."""
        return accounting.lead_models(self.results).get(self.section.analysis) or self.finding["model"]

    @cached_property
    def fits(self) -> dict[str, Record]:
        """For each model, its first row of `summary`, whose note says why if there is no estimate."""
        return {row["model"]: row for row in records(self.results.table("summary").drop_duplicates("model"))}

    @cached_property
    def accounted(self) -> pd.DataFrame:
        """Its rows, with whether that model `_used` each, and `_why` not."""
        return accounting.accounted(self.results, {self.section.analysis: self.model})

    @cached_property
    def used(self) -> pd.DataFrame:
        return self.accounted[self.accounted["_used"]]

    @cached_property
    def assessment(self) -> judgements.Assessment | None:
        return judgements.assessment(self.accounted)

    @cached_property
    def judged(self) -> pd.DataFrame:
        """The risk of bias of each of its rows, in words, with a column for each domain's column in the data."""
        domains = self.assessment.columns if self.assessment else []
        labels = {domain.column: [one.label for one in domain.judged] for domain in domains}
        return pd.DataFrame(labels, index=self.accounted.index)

    @property
    def overall_risk(self) -> pd.Series | None:
        return self.judged[self.assessment.overall.column] if self.assessment and self.assessment.overall else None

    def rows_of(self, table: str, **cells: str) -> list[Record]:
        """The rows of an output table, or those that hold these cells."""
        rows = records(self.results.table(table))
        return [row for row in rows if all(row[column] == value for column, value in cells.items())]


def analyses_of(datasets: Sequence[Results]) -> Iterator[Analysis]:
    for results in datasets:
        # Of the report's details only the sentences on calibration are wanted.
        calibrated = set(results.table("calibration").get("analysis", ()))
        sections = sections_of(results, results.name, calibrated, among_others=len(datasets) > 1)
        headers = {row["column"]: row["header"] for row in records(results.table("columns"))}
        for own, section in zip(results.each(), sections, strict=True):
            yield Analysis(own, section, headers)
