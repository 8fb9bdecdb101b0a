"""Why each estimate moved between two versions.

The move is walked in steps, refitting at each: the old data under today's code (software), then under the new
settings (settings), then as corrected but without the new studies and rows (corrections), and then with them
(new studies). The parts are on the analysis scale, and add up to the whole.
"""

from collections.abc import Collection
from contextlib import suppress

import numpy as np
import pandas as pd

from workflow_lib.config.review import Dataset
from workflow_lib.core.faults import InputError
from workflow_lib.core.moderators import moderator_columns
from workflow_lib.core.schemas import arrange
from workflow_lib.core.tables import of_analyses
from workflow_lib.covariance.stage import dataset_covariance
from workflow_lib.history.changes import FILE_SETTINGS, Change, RowChanges, is_gain
from workflow_lib.history.reading import Version
from workflow_lib.history.rereading import Reread
from workflow_lib.history.shifts import KEYS, rows_with_effects
from workflow_lib.models.stage import fit_dataset

CAUSES = ["new_studies", "corrections", "settings", "software"]
_READ_ANEW = "The file and the settings that read it have both changed, so edits cannot be told from settings."
_UNSPLIT = "A step between the versions cannot be fitted, so the shift is not fully split."
# Two fits of the same numbers can differ by rounding, up to about this fraction of their size.
_ROUNDING = 1e-9


def explain(
    table: pd.DataFrame, old: Version, new: Version, read: Reread, rows: RowChanges, settings: list[Change], code: str
) -> pd.DataFrame:
    """Add the part of the shift that each cause accounts for. Only analyses that a cause touches are refitted.

    `rows` are the changes from the old rows, as the new settings `read` them, to the new rows.
    """
    analysis = table.index.get_level_values("analysis")
    everything = set(analysis[table["shift"].notna()])
    is_new = pd.MultiIndex.from_frame(new.rows[["analysis", "study"]]).isin(list(rows.added))
    is_new[rows.gained] = True
    grown = set(new.rows["analysis"][is_new]) & everything
    corrected = _corrected(rows, everything)

    def refit(data: pd.DataFrame, dataset: Dataset, analyses: Collection[str], otherwise: pd.Series) -> pd.Series:
        found = _estimates(of_analyses(data, list(analyses)), dataset).reindex(table.index)
        return found.where(analysis.isin(list(analyses)), otherwise)

    start = refit(old.rows, old.settings, everything if old.code != code else (), table["old_estimate"])
    end = refit(new.rows, new.settings, everything if new.code != code else (), table["new_estimate"])
    named = {change.analysis for change in settings}
    resettled = everything if "" in named else named
    # Where nothing but the settings changed, they account for the whole of the shift.
    unmoved = refit(
        _with_file_settings(read.rows, new.rows),
        new.settings,
        resettled & (grown | corrected),
        end.where(analysis.isin(list(resettled)), start),
    )
    mended = refit(new.rows[~is_new], new.settings, grown & corrected, end.where(~analysis.isin(list(grown)), unmoved))
    parts = pd.DataFrame(
        {
            "new_studies": end - mended,
            "corrections": mended - unmoved,
            "settings": unmoved - start,
            "software": start - table["old_estimate"] + table["new_estimate"] - end,
        }
    )
    noise = _ROUNDING * (table["new_estimate"].abs() + table["old_estimate"].abs())
    parts = parts.mask(parts.abs().le(noise, axis=0), 0.0).mask(table["shift"].isna(), axis=0)
    unsplit = table["shift"].notna() & parts.isna().any(axis=1)
    note = np.where(unsplit, _UNSPLIT, "")
    if not read.certain:
        mixed = analysis.isin(list(corrected)) & table["shift"].notna()
        parts.loc[mixed, ["corrections", "settings"]] = np.nan
        note = np.where(mixed, _READ_ANEW, note)
    return table.join(parts).assign(note=note)


def _corrected(rows: RowChanges, analyses: set[str]) -> set[str]:
    """Those of the analyses whose earlier data have changed. A column that came or went could bear on any."""
    if any(own.change == "edited" and not own.study for own in rows.changes):
        return analyses
    return analyses & {
        analysis
        for analysis, study, change, column, _, now in rows.changes
        if study and (analysis, study) not in rows.added and not is_gain(change, column, now)
    }


def _with_file_settings(old: pd.DataFrame, new: pd.DataFrame) -> pd.DataFrame:
    """The old rows under each analysis's new measure and recorded method, where they are the same kind of table."""
    now = new.drop_duplicates("analysis").set_index("analysis").reindex(old["analysis"])
    same = old["kind"].to_numpy() == now["kind"].to_numpy(dtype=object, na_value="")
    return old[same].assign(**{column: now[column].to_numpy()[same] for column in FILE_SETTINGS if column in now})


def _estimates(rows: pd.DataFrame, settings: Dataset) -> pd.Series:
    """The estimates of every model whose moderators these rows have."""
    usable = {
        name: model
        for name, model in settings.models.items()
        if set(moderator_columns(model.regressed_on)) <= set(rows.columns)
    }
    summary = pd.DataFrame()
    if len(rows) and (usable or not settings.models):
        settings = settings.model_copy(update={"models": usable})
        # One version's rows may need an assumption that the other's settings do not state.
        with suppress(InputError):
            rows = rows_with_effects(rows, settings)
            summary = fit_dataset(rows, settings, dataset_covariance(rows, settings)["covariance"])["summary"]
    return arrange("summary", summary).drop_duplicates(KEYS).set_index(KEYS)["estimate"].astype(float)
