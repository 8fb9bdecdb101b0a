"""Which rows each fit used, and what was recorded beside it. The findings and the forest plot both ask here."""

import json
from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from workflow_lib.core import wording
from workflow_lib.core.kinds import KINDS
from workflow_lib.core.kinds.as_reported import NOT_REPORTED
from workflow_lib.core.kinds.columns import ARMS
from workflow_lib.core.numerics.groups import Bools
from workflow_lib.core.remarks import Weight, remarks_table
from workflow_lib.core.results import Results
from workflow_lib.core.tables import columns_of, numbered_by, numbers_in, says, shared_numbers
from workflow_lib.figures.labels import first_few
from workflow_lib.models.accounting import BLANK_FOR_PARTICIPANTS

NOT_USED = "Of no use to this model."
# With more reasons than this, a sentence no longer gives them.
_MOST_REASONS = 4

# What a sentence calls each number of one arm, and of both.
_PART_WORDS = {
    "events": ("number of events", "numbers of events"),
    "n": ("size", "arms' sizes"),
    "time": ("person-time", "person-time"),
    "mean": ("mean", "means"),
    "sd": ("SD", "SDs"),
}


def cells_of(table: pd.DataFrame, *columns: str) -> Iterator[Any]:
    """Each row's cells in these columns. For text this is many times faster than `itertuples`."""
    return zip(*(table[name].tolist() for name in columns), strict=True)


def lead_models(results: Results) -> dict[str, str]:
    """For each analysis that has one, its first model that gave a pooled estimate."""
    summary = results.table("summary").reindex(columns=["analysis", "model", "status"])
    plain = [name for name, model in results.models.items() if not (model.regressed_on or model.curved)]
    fitted = summary[summary["model"].isin(plain) & (summary["status"] == "ok")].drop_duplicates("analysis")
    return dict(cells_of(fitted, "analysis", "model"))


def accounted(results: Results, models: Mapping[str, str]) -> pd.DataFrame:
    """Every row, with whether its analysis's model `_used` it, `_why` not, and whether it is `_weightless`.

    A fit lists what it used in the table `studies`. Where it lists nothing, as when it fails, the rows that it could
    have used stand in.
    """
    rows = results.rows
    by_study = np.zeros(len(rows), dtype=bool)
    for kind in rows["kind"].unique():
        if KINDS[kind].individuals or KINDS[kind].per_dose:
            by_study |= says(rows, "kind", kind)
    listed, whole = _listed(results, models), says(rows, "omitted", "")
    own_rows, listed_rows = shared_numbers(rows, listed, ["analysis", "position"])
    used = np.isin(own_rows, listed_rows)
    if by_study.any():
        used = np.where(by_study, _among(rows, listed, "study") & whole, used)
    if (unlisted := ~_among(rows, listed)).any():
        takers = [name for name, method in results.models.items() if method.uses_every_row]
        takes_all = rows["analysis"].astype(str).map(models).isin(takers).to_numpy() & ~by_study
        used = np.where(unlisted, whole | takes_all, used)
    used &= says(rows, "excluded", "")
    for column, blank in _blank_for_participants(results, models).items():
        used &= ~(_among(rows, blank, "study") & (rows[column].isna().to_numpy() | says(rows, column, "")))
    why = np.full(len(rows), "", dtype=object)
    if len(at := np.flatnonzero(~used)):
        notes = study_notes(results, models)
        dropped = cells_of(rows.iloc[at], "analysis", "study", "position", "excluded", "omitted")
        why[at] = [
            excluded or _reason(notes.get((analysis, study), []), position) or omitted or NOT_USED
            for analysis, study, position, excluded, omitted in dropped
        ]
    weightless = used & ~by_study & np.isin(own_rows, listed_rows[numbers_in(listed, "weight") == 0])
    return rows.assign(_used=used, _why=why, _weightless=weightless)


def _listed(results: Results, models: Mapping[str, str]) -> pd.DataFrame:
    """The fits' own rows of `studies`. The diagnostics may add others, which have none of a fit's numbers."""
    studies = results.table("studies")
    columns = columns_of(studies, ["analysis", "study", "position", "weight"])
    if len(studies):
        own, analysis = _of_own_model(studies, models), studies["analysis"].array.factorize()[0]
        blank = np.isnan([numbers_in(studies, name) for name in ("estimate", "weight", "shrunken")]).all(axis=0)
        kept = own & (~blank | ~np.isin(analysis, analysis[own & ~blank]))
        columns = {name: values[kept] for name, values in columns.items()}
    return pd.DataFrame(columns)


def _of_own_model(table: pd.DataFrame, models: Mapping[str, str]) -> Bools:
    """The rows whose `model` is that of their analysis."""
    own = [model == models.get(analysis) for analysis, model in cells_of(table, "analysis", "model")]
    return np.array(own, dtype=bool)


def _blank_for_participants(results: Results, models: Mapping[str, str]) -> dict[str, pd.DataFrame]:
    """By column, the studies that the fit used without those of their participants who have no value there."""
    if not any(KINDS[kind].individuals for kind in results.rows["kind"].unique()):
        return {}
    made = BLANK_FOR_PARTICIPANTS.among(_remarks(results, models, Weight.NOTE))
    return dict(list(made.groupby("column"))) if len(made) else {}


def _among(rows: pd.DataFrame, listed: pd.DataFrame, *keys: str) -> Bools:
    """The rows that agree with some listed row in their analysis, and in any other keys."""
    return np.isin(*shared_numbers(rows, listed, ["analysis", *keys]))


def _reason(notes: list[dict[str, Any]], position: int) -> str:
    """What the model itself said of the row."""
    return " ".join(note["message"] for note in notes if note["model"] and note["position"] in (None, position))


def _remarks(results: Results, models: Mapping[str, str], weight: Weight) -> pd.DataFrame:
    """Those of this weight that concern each analysis's model, or no one model."""
    remarks = results.table("remarks")
    if not len(remarks) or not (weighty := says(remarks, "weight", weight.value)).any():
        return remarks_table([])
    return remarks[weighty & (says(remarks, "model", "") | _of_own_model(remarks, models))]


def study_notes(results: Results, models: Mapping[str, str]) -> dict[tuple[str, str], list[dict[str, Any]]]:
    """By analysis and study, each note's `model`, `message`, and the `position` of its row if it is about one."""
    found = defaultdict(list)
    notes = _remarks(results, models, Weight.NOTE)
    for row in notes[notes["study"] != ""].itertuples():
        position = json.loads(row.facts).get("position")
        found[row.analysis, row.study].append({"model": row.model, "message": row.message, "position": position})
    return found


def analysis_notes(results: Results, models: Mapping[str, str]) -> dict[str, list[str]]:
    notes = _remarks(results, models, Weight.NOTE)
    notes = notes[notes["study"] == ""].drop_duplicates(["analysis", "message"])
    found = defaultdict(list)
    for analysis, message in zip(notes["analysis"], notes["message"], strict=True):
        found[analysis].append(message)
    return found


def caveats(results: Results, models: Mapping[str, str]) -> dict[str, list[tuple[str | None, str]]]:
    """By analysis, each caveat's term, if it is about only one, and its message."""
    found = defaultdict(list)
    made, seen = _remarks(results, models, Weight.CAVEAT), set()
    for analysis, study, facts, message in cells_of(made, "analysis", "study", "facts", "message"):
        if (analysis, study, message) not in seen:
            seen.add((analysis, study, message))
            found[analysis].append((json.loads(facts).get("term"), about_study(study, message)))
    return found


def about_study(study: str, message: str) -> str:
    return f"{study}: {message}" if study else message


def totals(rows: pd.DataFrame, dependence: str | None) -> pd.DataFrame:
    """The `studies` and `participants` of each analysis's used rows; no participants unless every row gives them."""
    used = rows[rows["_used"].to_numpy()]
    sizes = np.full(len(used), np.nan)
    for kind in used["kind"].unique():
        own = says(used, "kind", kind)
        sizes[own] = KINDS[kind].participants(used[own], dependence).to_numpy(dtype=float)
    analysis, names = pd.factorize(used["analysis"].astype(str), sort=True)
    first_rows = np.unique(numbered_by(analysis, used["study"].to_numpy()), return_index=True)[1]
    counts = {"studies": np.bincount(analysis[first_rows]), "participants": np.bincount(analysis, sizes).astype(float)}
    return pd.DataFrame(counts, names)


def left_out(rows: pd.DataFrame) -> dict[str, str]:
    """For each analysis whose fit does not rest on all its rows, sentences that say which, and why."""
    weighted = rows["_used"].to_numpy() & ~rows["_weightless"].to_numpy()
    if weighted.all():
        return {}
    touched = rows[~weighted]
    in_part = _among(touched, rows[weighted], "study")
    counted = _among(touched, rows[rows["_used"]], "study")
    dropped: dict[str, list[tuple[str, bool, bool, str]]] = defaultdict(list)
    weightless: dict[str, list[str]] = defaultdict(list)
    columns = (touched[name].tolist() for name in ("analysis", "study", "_used", "excluded", "_why"))
    for analysis, study, used, excluded, why, has_weight, partly in zip(*columns, in_part, counted, strict=True):
        if not used:
            by_author = bool(excluded) and not excluded.startswith(NOT_REPORTED)
            dropped[analysis].append((study, bool(partly), by_author, why))
        elif not has_weight:
            weightless[analysis].append(study)
    return {
        analysis: " ".join([*_weightless(weightless[analysis]), *_dropped(dropped[analysis])])
        for analysis in {*dropped, *weightless}
    }


def _weightless(studies: list[str]) -> Iterator[str]:
    if names := list(dict.fromkeys(studies)):
        count = wording.counted(len(names), "study is counted but has", "studies are counted but have")
        yield f"{count} no weight ({first_few(names)})."


def _dropped(rows: list[tuple[str, bool, bool, str]]) -> Iterator[str]:
    """A study that is wholly out counts once, under its first reason. Otherwise its rows are counted."""
    groups: dict[tuple[bool, bool, str], list[str]] = defaultdict(list)
    seen = set()
    for study, partly, excluded, why in rows:
        if partly or study not in seen:
            groups[partly, excluded, why].append(study)
        seen.add(study)
    if len(groups) > _MOST_REASONS:
        merged: dict[tuple[bool, bool, str], list[str]] = defaultdict(list)
        for (partly, excluded, _), studies in groups.items():
            merged[partly, excluded, ""] += studies
        groups = merged
    for (partly, excluded, why), studies in sorted(groups.items(), key=lambda group: group[0][:2]):
        names = first_few(list(dict.fromkeys(studies)))
        fate = "excluded" if excluded else "left out"
        if partly:
            yield f"{wording.counted(len(studies), 'row is', 'rows are')} {fate} (of {names})."
        else:
            yield f"{wording.counted(len(studies), 'study is', 'studies are')} {fate} ({names})."
        if why:
            lead = "Reason" if len(studies) == 1 else "Reason for each"
            yield f"{lead}: {(why if excluded else _mid_sentence(_in_plain_words(why))).rstrip('.')}."


def _in_plain_words(why: str) -> str:
    """A reader of the paper does not know our columns, so `sd_treated, sd_control` becomes the SDs."""
    names = why.removeprefix(NOT_REPORTED).rstrip(".").split(", ")
    arms_of: dict[str, list[str]] = defaultdict(list)
    for part, _, arm in (name.rpartition("_") for name in names):
        if part not in _PART_WORDS or arm not in ARMS:
            return why
        arms_of[part].append(arm)
    words = []
    for part, arms in arms_of.items():
        one, both = _PART_WORDS[part]
        words.append(f"the {both}" if len(arms) == len(ARMS) else f"the {arms[0]} arm's {one}")
    return f"No value was reported for {wording.listed(words)}."


def left_out_of(results: Results, model: str) -> str:
    """`left_out`, for results that hold one analysis."""
    return "".join(left_out(accounted(results, {results.analyses[0]: model})).values())


def _mid_sentence(sentence: str) -> str:
    """With a small first letter, unless it starts with an abbreviation."""
    return sentence if sentence[1:2].isupper() else sentence[:1].lower() + sentence[1:]
