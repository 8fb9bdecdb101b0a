"""The rows under other plausible values of each number that had to be assumed.

The stage prepares the rows once more for each such value, and stores in a row the numbers that then differ. So the
diagnostics can vary an assumption from the prepared rows alone, analysis by analysis.
"""

import json
from collections import defaultdict
from collections.abc import Iterator

import numpy as np
import pandas as pd

from workflow_lib.core.numerics.groups import Bools, Floats, Texts
from workflow_lib.core.prepared import VARIANTS
from workflow_lib.preparation.draft import EFFECT, Draft
from workflow_lib.preparation.steps import run_steps

_CORRELATIONS = {
    "baseline_correlation": (0.2, 0.5, 0.8),
    "crossover_correlation": (0, 0.5, 0.8),
    "sampling_correlation": (0, 0.5, 0.8),
}
_ICCS = (0.01, 0.05, 0.1)
_FACTORS = {"halved": 0.5, "doubled": 2.0}
# Ends the name of a choice that varies the rows' own cells, and not the dataset's key.
OF_CELLS = "_cells"


def _scaled(key: str, values: Floats | float, factor: float) -> Floats:
    """An ICC times the factor, or the risk whose odds are that many times as high."""
    if key == "icc":
        return np.minimum(factor * np.asarray(values), 1)
    return np.asarray(factor * values / (1 - values + factor * values))


def other_values(key: str, assumed: float) -> list[float]:
    """An ICC is also halved and doubled, and so are the odds of a control risk."""
    if key in _CORRELATIONS:
        return sorted(set(_CORRELATIONS[key]) - {assumed})
    scaled = {float(f"{_scaled(key, assumed, factor):.3g}") for factor in _FACTORS.values()}
    return sorted(scaled.union(_ICCS if key == "icc" else ()) - {assumed})


def _other_cells(key: str, cells: Floats) -> dict[str, Floats]:
    """A cell may hold a paper's estimate or a reviewer's guess; neither is exact."""
    if key in _CORRELATIONS:
        return {f"at {value:g}": np.where(np.isnan(cells), np.nan, value) for value in _CORRELATIONS[key]}
    of = "" if key == "icc" else "with its odds "
    return {of + word: _scaled(key, cells, factor) for word, factor in _FACTORS.items()}


def _other_drafts(draft: Draft) -> Iterator[tuple[str, str, Bools, Draft]]:
    """Each choice, a variant of it in words, the rows that it bears on, and a fresh draft under it."""
    for key, rows in draft.assumed.items():
        if rows.any():
            for value in other_values(key, dict(draft.settings)[key]):
                settings = draft.settings.model_copy(update={key: value})
                yield key, f"{key} at {value:g}", rows, Draft(draft.rows, settings)
    for key, rows in draft.own.items():
        if rows.any():
            for words, cells in _other_cells(key, Draft(draft.rows, draft.settings)[key]).items():
                other = Draft(draft.rows, draft.settings)
                other.numbers[key] = cells
                yield key + OF_CELLS, f"each study's own {key} {words}", rows, other


def variants_of(draft: Draft) -> Texts:
    """For each row, JSON of the form {choice: {variant: {column: number}}}; empty if no assumption bears on it."""
    found: dict[int, dict[str, dict[str, dict[str, float]]]] = defaultdict(lambda: defaultdict(dict))
    for choice, variant, rows, fresh in _other_drafts(draft):
        other = run_steps(fresh)
        for row in np.unique(draft.home[rows]).tolist():
            names = EFFECT if draft.by_estimate[row] else draft.table_kind.columns
            found[row][choice][variant] = {name: other[name][row] for name in names}
    texts = draft.texts()
    texts[list(found)] = [json.dumps(variants) for variants in found.values()]
    return texts


def varied_rows(rows: pd.DataFrame) -> Iterator[tuple[str, str, pd.DataFrame, Bools]]:
    """Each choice and variant of it, the prepared rows under that variant, and which of them it changes."""
    if VARIANTS not in rows:
        return
    changes: dict[tuple[str, str], dict[int, dict[str, float]]] = defaultdict(dict)
    for row, text in enumerate(rows[VARIANTS].tolist()):
        for choice, variants in json.loads(text or "{}").items():
            for variant, numbers in variants.items():
                changes[choice, variant][row] = numbers
    for (choice, variant), by_row in sorted(changes.items(), key=lambda change: change[0][0]):
        columns = {name: rows[name].to_numpy(dtype=float, copy=True) for own in by_row.values() for name in own}
        for row, numbers in by_row.items():
            for name, number in numbers.items():
                columns[name][row] = number
        yield choice, variant, rows.assign(**columns), np.isin(np.arange(len(rows)), list(by_row))
