"""Unused columns of numbers that could change what the rows' results mean."""

import numpy as np

from workflow_lib.core.kinds.one_arm import PROPORTION, RATE
from workflow_lib.extraction.inference.columns import mostly
from workflow_lib.extraction.inference.questions import Settings
from workflow_lib.extraction.inference.rows import Rows
from workflow_lib.extraction.reading import header_words as known


def settle_level(rows: Rows) -> None:
    """A column such as `os_ci_level` gives each row's level, if the rest of its header is the effect's."""
    for column in rows.unused if rows.reading.is_reported else ():
        stem = {*column.words} - known.INTERVALS - {"level"}
        is_level = column.says({"level"}) and column.says(known.INTERVALS) and column.is_number
        own = {word for one in rows.reading.columns.values() for word in one.words}
        if is_level and stem <= own and "interval_level" not in rows.draft.settings["columns"]:
            rows.draft.set({"columns": {"interval_level": column.name}})


def settle_increments(rows: Rows) -> None:
    for column in rows.unused if rows.reading.is_reported else ():
        if column.words in (("increment",), ("increments",)) and column.is_number and len(column.labels) > 1:
            step = float(np.median(column.known))
            options: dict[str, Settings] = {
                f"yes: put them all per {step:g} units": {"columns": {"per": column.name}, "increment": step},
                "no: pool them as they are": {},
            }
            rows.draft.choose(f"Is each effect per its own {column.name}?", options, rows.examples(column))


def settle_rates(rows: Rows) -> None:
    """A reviewer who notes rates per person-time seldom means to pool proportions."""
    for column in rows.unused if rows.reading.kind is PROPORTION else ():
        if column.says(known.PERSON_TIME) and column.says(known.FREQUENCIES) and mostly(column.filled):
            text = f"{column.name} is a rate, but no column has the person-time. Are proportions to be pooled?"
            options = ["yes: of the people, however long they were followed", "no: I will add the person-time"]
            if rows.draft.ask(text, options, rows.shown([column], column.filled)):
                rows.draft.set({"type": RATE.name, "measure": RATE.usual_measure})
                rows.draft.settings["columns"].pop("n", None)
                return
