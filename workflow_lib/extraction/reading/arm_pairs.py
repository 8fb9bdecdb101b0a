"""`by` and `select` in a table with a row for each arm, where a control follows the treated arms of its study."""

import numpy as np
import pandas as pd

from workflow_lib.core.faults import InputError
from workflow_lib.core.numerics.groups import Bools, Ints
from workflow_lib.extraction.problems import Problems
from workflow_lib.extraction.reading.labels import is_control
from workflow_lib.extraction.reading.layout_choice import RecognisedSheet, choose_layout
from workflow_lib.extraction.reading.selection import selected

Notices = list[tuple[str, ...]]


def rows_to_read(recognised: RecognisedSheet) -> tuple[Ints | Bools, Ints | Bools, Notices]:
    """The rows that `select` keeps; for each, the row whose labels put it in an analysis; and remarks on the choice.

    A control is listed once for each analysis that has a treated arm of its study.
    """
    sheet, settings = recognised.sheet, recognised.settings
    keep, notices = selected(sheet, settings)
    codes = {
        name: sheet.columns[at].codes
        for name in (*settings.by, *settings.select)
        if (at := sheet.find(name)) is not None
    }
    control = _control_rows(recognised) if codes else np.zeros(len(sheet), dtype=bool)
    of_arms = [name for name in codes if control.any() and _differs_by_arm(codes[name], control, recognised.study)]
    if not of_arms or not _has_a_row_an_arm(recognised):
        return keep, keep, notices
    keys = {f"key {at}": codes[name] for at, name in enumerate(codes) if name not in of_arms}
    if "study" not in settings.columns and "year" in recognised.found:
        keys["year"] = recognised.cells("year").codes
    arms = pd.DataFrame({"study": recognised.study, **keys}).assign(row=np.arange(len(sheet)))
    pairs = arms[~control].merge(arms[control], on=["study", *keys], suffixes=("", "_control"))
    treated, controls = pairs["row"].to_numpy(), pairs["row_control"].to_numpy()

    each_alone = (settings.model_copy(update={"select": {name: values}}) for name, values in settings.select.items())
    conditions = [selected(sheet, alone)[0] for alone in each_alone]
    # A condition that no control meets, such as the name of a drug, is not meant for controls.
    keep_control = np.logical_and.reduce([control, *(met for met in conditions if met[control].any())])
    kept = keep[treated] & keep_control[controls]
    if not kept.any():
        return keep, keep, notices
    alone = np.flatnonzero(keep & ~np.isin(arms["row"], np.concatenate([treated, controls])))
    rows = np.concatenate([treated[kept], controls[kept], alone])
    labels = np.concatenate([treated[kept], treated[kept], alone])
    listed = pd.DataFrame({"row": rows} | {f"by {name}": codes[name][labels] for name in settings.by if name in codes})
    order = listed.drop_duplicates().sort_values("row", kind="stable").index.to_numpy()
    return rows[order], labels[order], notices


def _control_rows(recognised: RecognisedSheet) -> Bools:
    if len(recognised.found.get("arm", ())) != 1:
        return np.zeros(len(recognised.sheet), dtype=bool)
    return recognised.cells("arm").map(lambda text: is_control(text, recognised.settings.control), bool)


def _differs_by_arm(codes: Ints, control: Bools, study: Ints) -> bool:
    """Whether most treated arms have a label that no control of their study has."""
    labels = study.astype(np.int64) * (codes.max() + 1) + codes
    compared = ~control & np.isin(study, study[control])
    return bool(2 * np.isin(labels[compared], labels[control]).sum() < compared.sum())


def _has_a_row_an_arm(recognised: RecognisedSheet) -> bool:
    sheet, measure = recognised.sheet, recognised.settings.measure
    unheard = Problems.before_naming(sheet, np.ones(len(sheet), dtype=bool))
    try:
        return choose_layout(recognised, [measure] if measure else [], unheard).by_arm
    except InputError:
        return False
