"""Rules as pandera schemas, and a fault for each row that breaks one."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache
from typing import TYPE_CHECKING

import pandas as pd

from workflow_lib.core.kinds.rules import Rule, Rules
from workflow_lib.extraction.problems import Problems

if TYPE_CHECKING:
    from pandera.pandas import DataFrameSchema


@cache
def schema(rules: Rules) -> "DataFrameSchema":
    """The rules as a schema. Each check is named by its rule's place among them."""
    import pandera.pandas as pa

    def holds(rule: Rule) -> Callable[[pd.DataFrame], pd.Series]:
        return lambda rows: ~_breaking(rule, rows)

    columns = {name: pa.Column(float, nullable=True) for rule in rules for name in rule.numbers}
    checks = [pa.Check(holds(rule), name=str(at), ignore_na=False, n_failure_cases=1) for at, rule in enumerate(rules)]
    return pa.DataFrameSchema(columns, checks=checks)


def validate(rows: pd.DataFrame, rules: Sequence[Rule], problems: Problems, called: Callable[[str], str]) -> None:
    """Record a fault for every broken rule in every checked row."""
    rows, problems = rows[problems.checked].reset_index(drop=True), problems.of_rows(problems.checked)
    # Importing pandera takes longer than reading most files, so it waits until there is a fault to report.
    if not len(rows) or not any(_breaking(rule, rows).any() for rule in rules):
        return
    from pandera.errors import SchemaErrors

    try:
        schema(tuple(rules)).validate(rows, lazy=True, inplace=True)
    except SchemaErrors as errors:
        for error in errors.schema_errors:
            if not isinstance(error.check_output, pd.Series):
                raise
            rule = rules[int(error.check.name)]
            problems.fault(
                ~error.check_output.to_numpy(),
                lambda row, rule=rule: rule.problem.format_map(_Wording(rows, row, called)),  # type: ignore[misc]
                rule.remedy,
                cause=re.sub(r"\{\w+\}", "", rule.problem) + rule.remedy,  # The same rule in either arm.
            )


def _breaking(rule: Rule, rows: pd.DataFrame) -> pd.Series:
    return pd.Series(rule.broken(rows), index=rows.index, dtype=bool)


@dataclass(frozen=True)
class _Wording:
    rows: pd.DataFrame
    row: int
    called: Callable[[str], str]

    def __getitem__(self, key: str) -> str:
        if not key.startswith("_"):
            return self.called(key)
        value = self.rows[key[1:]].iloc[self.row]
        return f"{value:.7g}" if isinstance(value, float) else str(value)
