"""From the rows as extracted to the rows that effects are computed from."""

import pandas as pd

from workflow_lib.config.review import Dataset
from workflow_lib.core.faults import InputError
from workflow_lib.core.kinds import KINDS, ROW_AN_ESTIMATE
from workflow_lib.core.kinds.as_reported import PREFIX
from workflow_lib.core.remarks import Remark, Weight, remarked
from workflow_lib.core.schemas import checked
from workflow_lib.core.schemas.checking import check
from workflow_lib.core.schemas.stages import EXTRACTED_ROWS
from workflow_lib.core.tables import Tables, stack
from workflow_lib.preparation.assumptions import variants_of
from workflow_lib.preparation.draft import Draft
from workflow_lib.preparation.output import derivations, notes, prepared_rows
from workflow_lib.preparation.steps import run_steps

# The keys that do nothing unless another key lists a value.
_USED_BY = {
    "icc": ("adjust", "clusters"),
    "crossover_correlation": ("adjust", "crossover"),
    "baseline_correlation": ("adjust", "change"),
    "assumed_control_risk": ("convert_from", "OR"),
}
KEY_UNUSED = Remark(
    "key_unused", Weight.WARNING, "The key {key} has no effect, because {switch} does not list {value}."
)


def prepare(rows: pd.DataFrame, settings: Dataset) -> Tables:
    """`rows`, and the output tables that say what was done to them. Raises `InputError` with every fault.

    Rows that need nothing come back as the very same frame.
    """
    remarks = _unused_keys(rows, settings)
    if not _needs_work(rows, settings):
        return {"rows": rows} | (remarked(*remarks) if remarks else {})
    rows = rows.reset_index(drop=True)
    wanted = rows[(rows["excluded"] == "") & rows["kind"].isin(ROW_AN_ESTIMATE)]
    drafts = [run_steps(Draft(part, settings)) for _, part in wanted.groupby(["kind", "measure"], sort=False)]
    if faults := [fault for draft in drafts for fault in draft.faults]:
        raise InputError(faults)
    remarks += [frame for draft in drafts for frame in (notes(draft), *draft.warnings)]
    tables = {"derivations": stack(map(derivations, drafts)), **remarked(*remarks)}
    prepared = prepared_rows(rows, [(draft, variants_of(draft)) for draft in drafts])
    check(EXTRACTED_ROWS, prepared)
    return {"rows": prepared} | checked(tables)


def _needs_work(rows: pd.DataFrame, settings: Dataset) -> bool:
    """A RevMan file is analysed as its authors entered it."""
    if "recorded_method" in rows or not len(rows):
        return False
    return bool(_always_assumed(rows) or settings.combination) or any(name.startswith(PREFIX) for name in rows)


def _unused_keys(rows: pd.DataFrame, settings: Dataset) -> list[pd.DataFrame]:
    keys, whole_dataset = dict(settings), pd.DataFrame({"analysis": [""]})
    return [
        KEY_UNUSED.about(whole_dataset, key=key, switch=switch, value=value)
        for key, (switch, value) in _USED_BY.items()
        if keys[key] is not None and value not in keys[switch] and key not in _always_assumed(rows)
    ]


def _always_assumed(rows: pd.DataFrame) -> set[str]:
    """The keys that these kinds of table use for blank cells, whatever `adjust` lists."""
    return {key for kind in rows["kind"].unique() for key in KINDS[kind].assumed}
