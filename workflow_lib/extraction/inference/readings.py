"""One way to read a sheet: a layout, and the column for each of its names."""

from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property

import numpy as np

from workflow_lib.core.kinds import Kind
from workflow_lib.core.kinds.columns import ARMS
from workflow_lib.core.kinds.layout import Layout, Preference
from workflow_lib.core.numerics.groups import Bools, Floats
from workflow_lib.extraction.inference.columns import Column, Shape
from workflow_lib.extraction.reading.layout_choice import KIND_OF


class Sureness(IntEnum):
    """What speaks for a meaning. A guess is never taken without a question."""

    GUESSED = 1  # The values allow it.
    LIKELY = 2  # The values allow it, and the headers around it leave it no other place.
    NAMED = 3  # The header says so, and the values agree.
    PICKED = 4  # The user says so.


@dataclass(frozen=True, eq=False)
class Reading:
    """A reading is as sure as its least sure column.

    stem: the words that set its columns apart from those of another outcome or time.
    arms: what the headers or cells call the treated arm and the control.
    control_known: whether a word marks the control. If not, the reading has a fellow with the arms exchanged.
    measure: the one that a reported effect's header or interval shows; empty if neither does.
    doses: whether it has the reference rows of categories of dose.
    guesses: how many of its columns have only their values to speak for them.
    """

    layout: Layout
    columns: dict[str, Column]
    sureness: Sureness
    stem: frozenset[str] = frozenset()
    arms: tuple[str, str] = ("", "")
    control_known: bool = True
    measure: str = ""
    doses: bool = False
    guesses: int = 0

    @property
    def kind(self) -> Kind:
        return KIND_OF[self.layout]

    @property
    def is_sure(self) -> bool:
        return self.sureness > Sureness.GUESSED

    @property
    def is_reported(self) -> bool:
        return self.layout.preference is Preference.REPORTED

    @property
    def is_single_arm(self) -> bool:
        return not self.is_reported and not self.kind.arms and not self.kind.several_rows

    @property
    def anchor(self) -> Column:
        """The column of events, means or effects, by which a reviewer would know the reading."""
        return next(iter(self.columns.values()))

    @cached_property
    def places(self) -> frozenset[int]:
        return frozenset(column.index for column in self.columns.values())

    @cached_property
    def complete(self) -> Bools:
        """The rows that fill every column that the layout needs."""
        needs = ([self.columns[name].filled for name in need if name in self.columns] for need in self.layout.choices)
        return np.logical_and.reduce(
            [np.logical_or.reduce(filled) for filled in needs if filled] or [self.anchor.filled]
        )

    @cached_property
    def numbers(self) -> dict[str, Floats]:
        """The columns' values, with the totals and SDs that they imply."""
        values = {name: column.values for name, column in self.columns.items()}
        for suffix in ("", *(f"_{arm}" for arm in ARMS)):
            events, n, mean, sd = (part + suffix for part in ("events", "n", "mean", "sd"))
            base = f"time{suffix}" if self.kind.timed else n
            for name, shape, implied in ((events, Shape.FRACTION, base), (mean, Shape.SPREAD, sd)):
                if name in self.columns and self.columns[name].shape is shape:
                    values.setdefault(implied, self.columns[name].second)
            if {events, f"non_events{suffix}"} <= values.keys():
                values.setdefault(n, values[events] + values[f"non_events{suffix}"])
            if {n, f"se{suffix}"} <= values.keys():
                values.setdefault(sd, values[f"se{suffix}"] * np.sqrt(values[n]))
            if suffix and f"variance{suffix}" in values:
                values.setdefault(sd, np.sqrt(values[f"variance{suffix}"]))
        return values

    def __str__(self) -> str:
        mapping = ", ".join(f"{name} = {column.name}" for name, column in self.columns.items())
        if self.layout.by_arm and self.arms[1]:
            mapping += f", control = {self.arms[1]}"
        return f"{self.kind.label}: {mapping} ({self.complete.sum():,} of {len(self.complete):,} rows)"
