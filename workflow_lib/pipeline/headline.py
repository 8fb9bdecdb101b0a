"""The main results as a few lines of text, which end a run on the terminal."""

from collections.abc import Iterator, Sequence
from itertools import groupby, islice
from math import isclose
from typing import Any, NamedTuple

import pandas as pd

from workflow_lib.core.measures import MEASURES
from workflow_lib.core.tables import Tables
from workflow_lib.core.wording import counted, interval, number, p_value, percent, place
from workflow_lib.history.accounts import Account
from workflow_lib.models.methods.terms import intercept_name

MOST_LINES = 30
MOST_NOTICES = 5

# The tables that are needed, and the columns of the large ones.
_ANALYSIS = ["dataset", "analysis"]
_KEYS = [*_ANALYSIS, "model"]
_NUMBERS = ["k", "k_studies", "effect", "lower", "upper", "baseline", "efficacy", "efficacy_lower", "efficacy_upper"]
_TEXT = ["interval", "status", "note"]
READS = {
    "summary": [*_KEYS, "term", "against", "intercept", "measure", "print_as", *_NUMBERS, *_TEXT],
    "findings": [*_KEYS, "term", "studies", "per", "left_out", "caveats", "control_per_1000", "absolute_effect"],
    "tests": [*_KEYS, "test", "p"],
    **dict.fromkeys(("warnings", "changes", "shifts", "information_size")),
}


class Line(NamedTuple):
    """A term's aligned cells, its result, the sentences that stand under it, and its row of `summary`."""

    cells: tuple[str, ...]
    result: str
    beneath: list[str]
    row: Any

    @property
    def analysis(self) -> tuple[str, str]:
        return self.row.dataset, self.row.analysis


def headline(tables: Tables, compared_with: str | None, crossings: Sequence[str] = ()) -> str:
    """`crossings` are the sentences on sequential conclusions that have changed since the snapshot."""
    summary, warnings = tables["summary"], tables["warnings"]
    findings = tables.get("findings", pd.DataFrame(columns=READS["findings"]))
    usual = usual_interval(summary)
    found = list(islice(result_lines(tables, findings, usual, "curve.csv"), MOST_LINES + 1))
    widths = [max(map(len, column)) for column in zip(*(line.cells for line in found), strict=True)]
    lines = []
    for line in _without_repeats(found[:MOST_LINES]):
        lines.append("  ".join([*map(str.ljust, line.cells, widths), line.result]).rstrip())
        lines += (f"    {sentence}" for sentence in line.beneath)
    if usual:
        lines.append(f"In brackets: the {usual}.")
    if len(found) > MOST_LINES:
        counts = summary["status"].value_counts()
        statuses = ", ".join(f"{count:,} {status.replace('_', ' ')}" for status, count in counts.items())
        lines.append(f"... and more in summary.csv, which has {len(summary):,} rows: {statuses}.")
        qualified = set(findings.loc[findings["caveats"] != "", _ANALYSIS].itertuples(index=False, name=None))
        if unseen := qualified - {line.analysis for line in found[:MOST_LINES] if line.beneath}:
            lines.append(f"{counted(len(unseen), 'more analysis has', 'more analyses have')} a caveat in findings.csv.")
    if len(warnings):
        lines += ["", f"Warnings ({len(warnings):,}; see warnings.csv):"]
        lines += map(_warning, warnings.head(MOST_NOTICES).itertuples())
    if compared_with:
        since = Account(compared_with, "current", tables, list(crossings)).sentences(MOST_NOTICES)
        lines += ["", f"Since {compared_with}:", *(f"- {sentence}" for sentence in since)]
    return "\n".join(lines) + "\n"


def _without_repeats(lines: list[Line]) -> Iterator[Line]:
    """What holds for all of a model's terms, as for a network's treatments, is said once, after the last."""
    for _, group in groupby(lines, key=lambda line: line.cells[:2]):
        *earlier, last = group
        shared = [text for text in last.beneath if earlier and all(text in line.beneath for line in earlier)]
        for line in earlier:
            yield line._replace(beneath=[text for text in line.beneath if text not in shared])
        own = [text for text in last.beneath if text not in shared]
        yield last._replace(beneath=[*own, f"For each of these {len(earlier) + 1}:", *shared] if shared else own)


def usual_interval(summary: pd.DataFrame) -> str:
    """The first confidence interval's name. Any other interval, and so every credible one, is named on its line."""
    names = summary.head(MOST_LINES).dropna(subset="lower")["interval"]
    return next((name for name in names if name.endswith("CI")), "")


def result_lines(tables: Tables, findings: pd.DataFrame, usual: str, curve_table: str) -> Iterator[Line]:
    """A line for each term. A curve's coefficients mean little alone, so it gets its test of non-linearity.

    `usual` is the interval that needs no name, and `curve_table` is where the reader finds a curve.
    """
    tests = tables["tests"]
    # The F form, where there is one, comes later and stands.
    bends = tests[tests["test"].str.startswith("nonlinearity")].sort_values("test").set_index(_KEYS)["p"].to_dict()
    splines = tests[tests["test"] == "spline_nonlinearity"].dropna(subset="p").set_index(_KEYS)["p"].to_dict()
    stated = {(row.dataset, row.analysis, row.model, row.term): row for row in findings.itertuples()}
    pers = {key[:2]: finding.per for key, finding in stated.items()}
    first = findings.dropna(subset="control_per_1000").drop_duplicates(_ANALYSIS)
    risks = (first.set_index(_ANALYSIS)["control_per_1000"] / 1000).to_dict()
    curves = set()
    for row in tables["summary"].itertuples():
        key, term = (row.dataset, row.analysis, row.model), _name(row)
        finding = stated.get((*key, row.term))
        if key in curves:
            continue
        if row.status != "ok":
            result = f"{row.status.replace('_', ' ')}: {row.note}"
        elif key in bends:
            curves.add(key)
            term, result = "curve", f"non-linearity {p_value(bends[key])}; see {curve_table}"
        else:
            result = _estimate(row, pers.get(key[:2], ""), "" if row.interval == usual else row.interval)
            if pd.notna(row.baseline) and not isclose(row.baseline, risks.get(key[:2], row.baseline)):
                result += f", the model's own; the findings use {number(risks[key[:2]])}"
        cells = place(row.dataset, row.analysis), row.model, term, _size(row, finding)
        beneath = _beneath(finding) if finding else []
        if key in splines and row.term.endswith("_spline1"):
            beneath.append(f"A spline's terms mean little alone. Non-linearity: {p_value(splines.pop(key))}.")
        yield Line(cells, result, beneath, row)


def _name(row: Any) -> str:
    if row.intercept and row.status == "ok":
        return intercept_name(row.term)
    return row.measure if row.term == "effect" else row.term


def _estimate(row: Any, per: str, name: str) -> str:
    measure = MEASURES[row.measure].printed_as(row.print_as or "fraction")
    text = interval(row.effect, row.lower, row.upper, measure.scale_of(row.term), name=name)
    if row.against:
        text += f" against {row.against}"
    if pd.notna(row.baseline):
        return f"{text} at a baseline of {number(row.baseline)}"
    if per:
        text += f" {per}" if row.term in ("effect", "dose") else f", a change in the slope {per}"
    if pd.notna(row.efficacy):
        point, lower, upper = (percent(value, 1) for value in (row.efficacy, row.efficacy_lower, row.efficacy_upper))
        text += f"; efficacy {point} ({lower} to {upper})"
    return text


def _size(row: Any, finding: Any) -> str:
    """`k` counts rows under `dependence` and in a RevMan file."""
    studies = finding.studies if finding and row.status == "ok" else row.k_studies
    return f"k = {row.k:.0f} in {counted(studies, 'study', 'studies')}" if studies < row.k else f"k = {row.k:.0f}"


def _beneath(finding: Any) -> list[str]:
    per_1000_tested = finding.absolute_effect if finding.term == "sensitivity" else ""
    return list(
        filter(None, [per_1000_tested, finding.left_out, f"Caveat: {finding.caveats}" if finding.caveats else ""])
    )


def _warning(row: Any) -> str:
    study = f" ({row.study})" if row.study else ""
    return f"- {place(row.dataset, row.analysis)}{study}: {row.message}"
