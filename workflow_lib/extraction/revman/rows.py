"""From recorded analyses to canonical rows."""

import re
from collections import Counter
from collections.abc import Iterator
from math import isnan, nan
from typing import Any

import pandas as pd

from workflow_lib.core.faults import Fault
from workflow_lib.core.measures import MEASURES
from workflow_lib.extraction.files import limits
from workflow_lib.extraction.revman.records import EXPORT_AGAIN, Analysis, Entry, Stored, raise_any

KINDS = {"binary": "binary", "continuous": "continuous", "estimate": "reported", "observed_expected": "reported"}
# The names that RevMan files give their measures.
WORDINGS = {
    "RR": ("rr", "risk ratio", "relative risk"),
    "OR": ("or", "odds ratio"),
    "PETO": ("peto or", "peto odds ratio"),
    "RD": ("rd", "risk difference"),
    "HR": ("hr", "hazard ratio"),
    "IRR": ("irr", "rate ratio", "incidence rate ratio"),
    "IRD": ("ird", "rate difference", "incidence rate difference"),
    "MD": ("md", "wmd", "mean difference", "weighted mean difference"),
    "SMD": ("smd", "std mean difference", "standardised mean difference", "standardized mean difference"),
}
_SIGNED = ("mean_", "estimate", "excess")
_BY_WORDING = {wording: measure for measure, wordings in WORDINGS.items() for wording in wordings}


def canonical_rows(analyses: list[Analysis], shown: str, measure: str | None = None) -> pd.DataFrame:
    filled = [analysis for analysis in analyses if analysis.entries]
    limits.check_shape(sum(len(analysis.entries) for analysis in filled), 1, shown)
    raise_any(list(_faults(filled, shown, measure)))
    rows = pd.DataFrame([row for analysis in filled for row in _rows(analysis, shown, measure)])
    judged = [column for column in rows if column.startswith("rob_")]
    rows[judged] = rows[judged].fillna("")
    rows = rows.drop(columns=[column for column in judged if (rows[column] == "").all()])
    return rows[sorted(rows, key=lambda column: column.startswith("recorded_"))]


def measure_called(words: str) -> str:
    """Our name for a measure in RevMan's words; "" if it has none."""
    return _BY_WORDING.get(" ".join(re.findall(r"[a-z]+", words.lower())), "")


def recorded_measure(analysis: Analysis) -> str:
    """For entered estimates the name is free text, and counts only if it suits the scale on which they were entered."""
    named = measure_called(analysis.measure)
    if KINDS[analysis.data] != "reported":
        return "PETO" if analysis.method == "PETO" and named in ("OR", "") else named
    logged = analysis.logged or analysis.data == "observed_expected"
    if named and MEASURES[named].scale.is_logarithm == logged:
        return named
    return "GENERIC_RATIO" if logged else "GENERIC"


def _measure(analysis: Analysis, wanted: str | None) -> str:
    kind = KINDS[analysis.data]
    return wanted if wanted and kind != "reported" and kind in MEASURES[wanted].kinds else recorded_measure(analysis)


def _faults(analyses: list[Analysis], shown: str, wanted: str | None) -> Iterator[Fault]:
    if not analyses:
        remedy = "Enter data under Data and analyses. Tables of text and test accuracy reviews are not read."
        yield Fault(shown, "it has no analysis with a study in it.", remedy)
    elif wanted and all(_measure(analysis, wanted) != wanted for analysis in analyses):
        yield Fault(shown, f"none of its analyses can give {wanted}.", "Remove `measure`: the file records its own.")
    for name, times in Counter(analysis.name for analysis in analyses).items():
        if times > 1:
            yield Fault(shown, f"{times} analyses have the number {name}.", EXPORT_AGAIN)
    for analysis in analyses:
        recorded = recorded_measure(analysis)
        if not recorded or KINDS[analysis.data] not in MEASURES[recorded].kinds:
            problem = f"{analysis.measure[:40]!r} is not an effect measure for {analysis.data} data."
            yield Fault(f"{shown}, analysis {analysis.name}", problem, EXPORT_AGAIN)
        for entry in analysis.entries:
            for name, value in entry.values.items():
                if value < 0 and not name.startswith(_SIGNED):
                    place = f"{shown}, analysis {analysis.name} ({entry.study})"
                    yield Fault(place, f"{name} is {value:g}, below 0.", "Correct it in RevMan.")


def _rows(analysis: Analysis, shown: str, wanted: str | None) -> Iterator[dict[str, Any]]:
    reasons = [_why_unusable(entry, analysis.data) for entry in analysis.entries]
    swapped = analysis.swapped and analysis.data == "binary"
    shared = {
        "analysis_title": f"{analysis.title} (non-event)" if swapped else analysis.title,
        "comparison": analysis.comparison,
        **analysis.labels,
        "recorded_software": analysis.software,
        "recorded_measure": recorded_measure(analysis),
        "recorded_measure_name": analysis.measure,
        "recorded_method": analysis.method,
        "recorded_estimator": analysis.tau2,
        "recorded_test": analysis.test,
        "recorded_level": analysis.level,
        "recorded_shows_total": float(analysis.total),
        "recorded_shows_subgroups": float(analysis.subtotals),
        "recorded_rows": float(reasons.count("")),
        "recorded_q_between": analysis.q_between,
        **_results("total", analysis.stored if analysis.total else Stored()),
    }
    names, measure = _subgroup_names(analysis), _measure(analysis, wanted)
    for entry, reason in zip(analysis.entries, reasons, strict=True):
        subgroup = entry.subgroup
        yield {
            "analysis": analysis.name,
            "study": entry.study,
            "kind": KINDS[analysis.data],
            "measure": measure,
            "excluded": reason,
            "source_file": shown,
            "source_row": entry.source_row,
            **_values(entry, analysis.data, swapped),
            "subgroup": names[subgroup.number] if subgroup else "",
            "year": entry.year,
            **shared,
            **entry.judgements,
            "recorded_estimable": nan if entry.estimable is None else float(entry.estimable),
            **_results("subgroup", subgroup.stored if subgroup and analysis.subtotals else Stored()),
        }


def _results(part: str, stored: Stored) -> dict[str, float]:
    return {f"recorded_{part}_{name}": value for name, value in stored._asdict().items()}


def _subgroup_names(analysis: Analysis) -> dict[int, str]:
    """Subgroups that have no name, or the same one, are told apart by their numbers."""
    names = {entry.subgroup.number: entry.subgroup.name for entry in analysis.entries if entry.subgroup}
    times = Counter(names.values())
    return {no: name if name and times[name] == 1 else f"{name or 'Subgroup'} ({no})" for no, name in names.items()}


def _values(entry: Entry, data: str, swapped: bool) -> dict[str, float]:
    values = dict(entry.values)
    if swapped:
        values |= {f"events_{arm}": values[f"n_{arm}"] - values[f"events_{arm}"] for arm in ("treated", "control")}
    if KINDS[data] != "reported":
        return values
    sizes = {name: values[name] if values[name] > 0 else nan for name in ("n_treated", "n_control")}
    if data == "estimate":
        return {"estimate": values["estimate"], "variance": values["se"] * values["se"], **sizes}
    information = values["information"] if values["information"] > 0 else nan
    return {"estimate": values["excess"] / information, "variance": 1 / information, **sizes}


def _why_unusable(entry: Entry, data: str) -> str:
    """RevMan saves an empty cell as 0, and shows such a study as not estimable."""
    values = entry.values
    needed = [value for name, value in values.items() if KINDS[data] != "reported" or not name.startswith("n_")]
    if any(map(isnan, needed)):
        return "The RevMan file leaves some of its data empty."
    if KINDS[data] == "reported":
        usable = values["se" if data == "estimate" else "information"] > 0
        return "" if usable else "The RevMan file gives it no standard error or variance above 0."
    if 0 in (values["n_treated"], values["n_control"]):
        return "The RevMan file gives an arm no participants."
    empty = [values["sd_treated"], values["sd_control"]].count(0) if data == "continuous" else 0
    return "The RevMan file gives an SD of 0." if empty == 2 or (empty and not entry.estimable) else ""
