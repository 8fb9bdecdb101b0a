"""The summary of findings: for each analysis, its studies, participants, and relative and absolute effects."""

from collections import defaultdict
from collections.abc import Iterator
from enum import IntEnum

import numpy as np
import pandas as pd

from workflow_lib.core import schemas
from workflow_lib.core.increments import increments
from workflow_lib.core.numerics.groups import Floats, Ints
from workflow_lib.core.outcome_names import part_of
from workflow_lib.core.results import Results
from workflow_lib.core.schemas import shared
from workflow_lib.figures import accounting
from workflow_lib.figures.accounting import cells_of
from workflow_lib.figures.labels import Record, under_model
from workflow_lib.models.methods import Model
from workflow_lib.report.certainty import add_certainty

COLUMNS = [name for name in schemas.COLUMNS["findings"] if name != "dataset"]
_TEXT = [name for name in COLUMNS if schemas.COLUMNS["findings"][name] == "text"]
_LABELS = ["analysis", "model", "term", "measure", "test", "recorded_as", "against", "status", "note"]
# Those of `summary` that describe one pooled effect.
_NUMBERS = ["effect", "lower", "upper", "p", "predicted_lower", "predicted_upper"]
_NUMBERS += [f"{name}{limit}" for name in ("i2", "tau2", "efficacy") for limit in ("", "_lower", "_upper")]
_ABSOLUTE = [column.name for column in shared.ABSOLUTE]
_NOWHERE = -1

INTERCEPT = "A meta-regression has no one pooled effect, but a coefficient for each term."
CURVE = "A curve has no single effect, but one at each dose."


class Estimand(IntEnum):
    """What a model's first row of `summary` gives, from the best finding to the worst."""

    POOLED_EFFECT = 0
    CURVE = 1  # The findings withhold its coefficients, as they do an intercept.
    INTERCEPT = 2


def estimand_of(model: Model) -> Estimand:
    if model.curved:
        return Estimand.CURVE
    return Estimand.INTERCEPT if model.regressed_on else Estimand.POOLED_EFFECT


def summary_of_findings(results: Results) -> pd.DataFrame:
    """A row for each analysis, from its first model that gives one pooled effect.

    There are more where the table has several outcome categories, or the config several control risks.
    """
    findings = _main_rows(results)
    if findings:
        _add_labels(results, findings)
        _add_counts(results, findings)
        _add_caveats(results, findings)
        add_certainty(results, findings)
    return _as_table(results, list(_at_each_risk(results, findings)))


def _as_table(results: Results, rows: list[Record]) -> pd.DataFrame:
    """A row holds only its text and counts, and its places in `summary` and `absolute_effects`, which give the rest.

    pandas charges for each operation, however few the rows, so the frame is made once.
    """
    summary, absolute = results.table("summary"), results.table("absolute_effects")
    of_fit, of_effect, of_risk = (np.array([row[key] for row in rows], dtype=int) for key in ("fit", "effect", "risk"))
    levels = _taken(summary, "level", of_fit)
    columns = {
        **{name: pd.array([row.get(name, "") for row in rows], dtype="str") for name in _TEXT},
        **{name: np.array([row[name] for row in rows], dtype=float) for name in ("studies", "participants")},
        **{name: _taken(summary, name, of_effect) for name in _NUMBERS},
        **{name: _taken(absolute, name, of_risk) for name in _ABSOLUTE},
        "level": np.where(np.isnan(levels), results.settings.level, levels),
    }
    return pd.DataFrame({name: columns[name] for name in COLUMNS}, copy=False)


def _taken(table: pd.DataFrame, name: str, places: Ints) -> Floats:
    """A column's numbers at these places. `_NOWHERE` gives NaN, and so does a column that the table lacks."""
    if name not in table:
        return np.full(len(places), np.nan)
    return np.append(table[name].to_numpy(float, na_value=np.nan), np.nan)[places]


def _texts(table: pd.DataFrame, names: list[str]) -> Iterator[tuple[str, ...]]:
    """Each row's cells, which are empty in a column that the table lacks."""
    blank = [""] * len(table)
    return zip(
        *(table[name].to_numpy(object, na_value="").tolist() if name in table else blank for name in names), strict=True
    )


def _main_rows(results: Results) -> list[Record]:
    estimands = {name: estimand_of(model) for name, model in results.models.items()}
    fits: dict[str, dict[str, list[Record]]] = defaultdict(lambda: defaultdict(list))
    for place, cells in enumerate(_texts(results.table("summary"), _LABELS)):
        row: Record = dict(zip(_LABELS, cells, strict=True), fit=place, effect=place)
        fits[row["analysis"]][row["model"]].append(row)
    findings = []
    for by_model in fits.values():
        name = min(by_model, key=estimands.__getitem__)
        rows = by_model[name]
        if estimands[name] == Estimand.POOLED_EFFECT:
            # A refusal may name no finding, and keeps its first row.
            findings += [row for row in rows if results.models[name].is_finding(row["term"])] or rows[:1]
        else:
            findings.append(_withheld(rows[0], CURVE if estimands[name] == Estimand.CURVE else INTERCEPT))
    return findings


def _withheld(row: Record, why: str) -> Record:
    note = f"{why} {row['note']}".strip() if row["status"] == "ok" else row["note"]
    return row | {"effect": _NOWHERE, "note": note}


def _add_labels(results: Results, findings: list[Record]) -> None:
    rows, per = results.rows, increments(results)
    titles = dict(cells_of(rows, "analysis", "analysis_title")) if "analysis_title" in rows else {}
    methods: dict[tuple[str, str, str], str] = {}
    for finding in findings:
        fit = finding["model"], finding["test"], finding["recorded_as"]
        if fit not in methods:
            methods[fit] = results.models[finding["model"]].full_label(finding)
        finding["method"] = methods[fit]
        finding["title"] = titles.get(finding["analysis"]) or results.settings.title or ""
        finding["per"] = per.get(finding["analysis"], "")


def _models_of(findings: list[Record]) -> dict[str, str]:
    return {finding["analysis"]: finding["model"] for finding in findings}


def _add_counts(results: Results, findings: list[Record]) -> None:
    """`studies`, `participants` and `left_out`. One outcome of several may rest on only some of the rows."""
    rows = accounting.accounted(results, _models_of(findings))
    of_all_rows, of_some_rows = [], defaultdict(list)
    for finding in findings:
        model, term = finding["model"], finding["term"]
        if part_of(term) and estimand_of(results.models[model]) == Estimand.POOLED_EFFECT:
            of_some_rows[model, term].append(finding)
        else:
            of_all_rows.append(finding)
    if of_all_rows:
        _count(of_all_rows, rows, results)
    for (model, term), own in of_some_rows.items():
        behind = results.models[model].rows_behind(term, rows[rows["analysis"].isin(list(_models_of(own)))])
        _count(own, behind, results)


def _count(findings: list[Record], rows: pd.DataFrame, results: Results) -> None:
    totals, left_out = accounting.totals(rows, results.settings.dependence), accounting.left_out(rows)
    counts = dict(zip(totals.index.tolist(), cells_of(totals, "studies", "participants"), strict=True))
    for finding in findings:
        finding["studies"], finding["participants"] = counts.get(finding["analysis"], (0, np.nan))
        finding["left_out"] = left_out.get(finding["analysis"], "")


def _add_caveats(results: Results, findings: list[Record]) -> None:
    """Where the finding's model gave no estimate, the caveats are those of the model that is quoted in its place.

    A meta-regression has one row, which takes the caveats on all its slopes.
    """
    models = _models_of(findings)
    if any(finding["status"] != "ok" for finding in findings):
        models |= accounting.lead_models(results)
    found = accounting.caveats(results, models)
    for finding in findings:
        quoted, every_term = models[finding["analysis"]], bool(results.models[finding["model"]].regressed_on)
        own = found.get(finding["analysis"], ())
        text = " ".join(message for about, message in own if every_term or about in (None, finding["term"]))
        finding["caveats"] = under_model(quoted, text) if text and quoted != finding["model"] else text


def _at_each_risk(results: Results, findings: list[Record]) -> Iterator[Record]:
    """Each finding with its absolute effect, once for each control risk. A sensitivity has its results per 1,000."""
    risks, tested = defaultdict(list), defaultdict(list)
    keys = ["analysis", "model", "statement"]
    for place, (analysis, model, statement) in enumerate(_texts(results.table("absolute_effects"), keys)):
        risks[analysis, model].append((place, statement))
    for analysis, model, statement in _texts(results.table("per_1000_tested"), keys):
        tested[analysis, model].append(statement)
    for finding in findings:
        fit = finding["analysis"], finding["model"]
        without_risk = _NOWHERE, " ".join(tested[fit]) if finding["term"] == "sensitivity" else ""
        for place, statement in risks.get(fit, [without_risk]):
            yield finding | {"risk": place, "absolute_effect": statement}
