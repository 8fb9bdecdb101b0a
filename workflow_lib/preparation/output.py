"""Finished drafts as the stage's tables."""

import numpy as np
import pandas as pd

from workflow_lib.core import prepared
from workflow_lib.core.kinds.as_reported import PREFIX
from workflow_lib.core.numerics.groups import Texts
from workflow_lib.core.remarks import remarks_table
from workflow_lib.preparation.draft import EFFECT, Draft

_KEYS = ("analysis", "study", "position", "source_file", "source_row")
_UNMARKED = {
    prepared.BY_ESTIMATE: False,
    prepared.APPROXIMATED: False,
    prepared.CROSSOVER: False,
    prepared.DESIGN_EFFECT: 1.0,
    prepared.VARIANTS: "",
}


def prepared_rows(rows: pd.DataFrame, drafts: list[tuple[Draft, Texts]]) -> pd.DataFrame:
    """All the rows, with each draft's numbers and variants, and less those that were combined into another."""
    plain = rows[[name for name in rows if not name.startswith(PREFIX)]]
    parts = [_finished(plain.loc[draft.rows.index], draft, variants) for draft, variants in drafts]
    untouched = plain.drop(index=[label for draft, _ in drafts for label in draft.rows.index]).assign(**_UNMARKED)
    table = pd.concat([*parts, untouched] if len(untouched) else parts).sort_index().reset_index(drop=True)
    return table.drop(columns=[name for name, blank in _UNMARKED.items() if (table[name] == blank).all()])


def _finished(rows: pd.DataFrame, draft: Draft, variants: Texts) -> pd.DataFrame:
    kind = draft.table_kind
    numbers = {
        name: draft[name]
        for name in (*kind.forest_columns, *kind.assumed)
        if name in rows or draft.forms.filled(name).any()
    }
    if draft.by_estimate.any():
        numbers |= {name: np.where(draft.by_estimate, draft[name], np.nan) for name in EFFECT}
    marks = {
        prepared.BY_ESTIMATE: draft.by_estimate & (kind.holds is not None),
        prepared.APPROXIMATED: draft.approximated,
        prepared.CROSSOVER: draft.crossover,
        prepared.DESIGN_EFFECT: draft.design_effect,
        prepared.VARIANTS: pd.array(variants, dtype=str),
    }
    rows = _shared_traits(rows, draft).assign(**numbers, **marks, excluded=pd.array(draft.excluded, dtype=str))
    return rows[draft.home == np.arange(len(draft))]


def _shared_traits(rows: pd.DataFrame, draft: Draft) -> pd.DataFrame:
    """A combined study has a trait, such as its dose, only if its rows agree on it. A blank cell agrees with any."""
    if (draft.home == np.arange(len(draft))).all():
        return rows
    traits = {}
    for name in rows.columns.difference([*_KEYS, "kind", "measure", "excluded", *draft.table_kind.columns]):
        is_text = not pd.api.types.is_numeric_dtype(rows[name])
        by_study = (rows[name].mask(rows[name] == "") if is_text else rows[name]).groupby(draft.home)
        agreed = by_study.transform("first").where(by_study.transform("nunique") == 1)
        traits[name] = agreed.fillna("") if is_text else agreed
    return rows.assign(**traits)


def derivations(draft: Draft) -> pd.DataFrame:
    """`position` is that of the prepared row, which `effects` shares; `source_row` is that of the cells."""
    if not draft.derivations:
        return pd.DataFrame()
    lines = pd.DataFrame(draft.derivations)
    lines = lines.iloc[np.argsort(draft.home[lines["row"]], kind="stable")].reset_index(drop=True)
    rules, at = lines.pop("rule").tolist(), lines.pop("row").to_numpy()
    keys = draft.rows[list(_KEYS)].iloc[at].reset_index(drop=True)
    return keys.join(lines).assign(
        position=draft.rows["position"].to_numpy()[draft.home[at]],
        rule=[rule.code for rule in rules],
        formula=[rule.formula for rule in rules],
        approximate=[rule.approximate for rule in rules],
        citation=[rule.source for rule in rules],
    )


def notes(draft: Draft) -> pd.DataFrame:
    """A remark for each rule that a prepared row went through."""
    analysis, study, position = (draft.rows[key].tolist() for key in ("analysis", "study", "position"))
    made = dict.fromkeys(note._replace(row=int(draft.home[note.row])) for note in draft.notes)
    records = []
    for row, remark, assumed in sorted(made, key=lambda note: note.row):
        if draft.live[row]:
            facts = {} if assumed is None else {"assumed": assumed}
            records.append(remark.record(analysis[row], study[row], position=position[row], **facts))
    return remarks_table(records)
