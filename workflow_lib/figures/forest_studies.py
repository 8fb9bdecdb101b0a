"""The studies of a forest plot: their data, their own intervals and their weights."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from itertools import chain

import numpy as np
import pandas as pd
from scipy import special

from workflow_lib.core import wording
from workflow_lib.core.formulas.cells import OneArm
from workflow_lib.core.kinds import KINDS
from workflow_lib.core.kinds.kind import ARMS
from workflow_lib.core.kinds.participants import size_column
from workflow_lib.core.numerics.distributions import critical_value
from workflow_lib.core.numerics.groups import Floats
from workflow_lib.core.prepared import BY_ESTIMATE, as_observed, marked
from workflow_lib.core.results import Results
from workflow_lib.effects.stage import compute_effects
from workflow_lib.figures import accounting
from workflow_lib.figures.columns import Column
from workflow_lib.figures.forest_columns import Chosen, Field, data_column
from workflow_lib.figures.intervals import Row
from workflow_lib.figures.labels import Record, interval_of, records, text_of
from workflow_lib.figures.sheet import in_chosen_order

# A kind's other parts, such as means, have decimals and no total.
_COUNTS = ("events", "n")
_ADDITIVE = (*_COUNTS, "time")
# Below this, the two or three decimals that a column shares would hide its values.
_SMALLEST_ALIGNED = 0.01
_SIZES = data_column("Participants")
_FOOTNOTE_SIGNS = "*†‡§¶#"


@dataclass(frozen=True)
class Studies:
    """`frame` has the rows that are drawn, with `effect lower upper weight`; `columns` are those of its data."""

    frame: pd.DataFrame
    columns: dict[str, Column]
    footnotes: dict[str, str]
    notes: list[str]
    left_out: str

    @property
    def weighed(self) -> bool:
        return bool(self.frame["weight"].notna().any())

    @cached_property
    def parts(self) -> dict[str, str]:
        """What each column holds: `events`, for `events_treated`."""
        return {name: "n" if column is _SIZES else _part(name) for name, column in self.columns.items()}

    @cached_property
    def decimals(self) -> dict[str, int]:
        """Measurements share their column's decimals, so that the points line up; very small ones keep their own."""
        found = {}
        for name in self.columns:
            sizes = np.abs(self.frame[name].to_numpy(dtype=float))
            sizes = sizes[sizes > 0]
            if self.parts[name] not in _COUNTS and len(sizes) and np.median(sizes) >= _SMALLEST_ALIGNED:
                needed = max(len(wording.as_given(size).partition(".")[2]) for size in sizes.tolist())
                found[name] = min(needed, max(2, 2 - math.floor(math.log10(np.median(sizes)))))
        return found

    def cell(self, name: str, value: float) -> str:
        text = wording.number(value, self.decimals[name]) if name in self.decimals else wording.as_given(value)
        return text.replace("-", "−")

    @property
    def fields(self) -> dict[str, Field]:
        return {
            name: Field(
                column, partial(self._own, name), partial(self._total, name) if self.parts[name] in _ADDITIVE else None
            )
            for name, column in self.columns.items()
        }

    def _own(self, name: str, study: Record) -> str:
        return self.cell(name, study[name])

    def _total(self, name: str, studies: Sequence[Record]) -> str:
        """Over the studies that the fit used."""
        return self.cell(name, math.fsum(study[name] for study in studies if study["_used"]))

    def rows(self, studies: Sequence[Record], chosen: Chosen) -> list[Row]:
        return [
            Row(
                " ".join([study["study"], *(self.footnotes[text] for text in study["_footnotes"])]),
                *interval_of(study),
                *chosen.of_study(study),
                weight=study["weight"],
                text="Not estimable" if math.isnan(study["effect"]) else None,
            )
            for study in studies
        ]


def studies_of(results: Results, model: str, level: float) -> Studies:
    """The rows that were not excluded, with the weights that `model` gave them."""
    models = {results.analyses[0]: model}
    everything = accounting.accounted(results, models)
    frame, notes = everything[everything["excluded"] == ""], []
    kind, method = results.table_kind, results.models.get(model)
    follows_file = method is not None and method.follows_file
    uses_counts = method is not None and method.uses_every_row
    fitted = results.table("studies", model).reindex(columns=["position", "estimate", "se", "weight"])
    if kind.individuals and len(frame):
        used = frame.groupby("study", sort=False).agg(_used=("_used", "any"), _why=("_why", "first"))
        frame = _summed(frame, results).join(used, on="study")
        notes.append("Each study's own estimate comes from its totals, without adjustment.")
    fitted = fitted.drop_duplicates("position").set_index("position").reindex(frame["position"]).astype(float)
    estimate, se = frame["estimate"].to_numpy(dtype=float), np.sqrt(frame["variance"].to_numpy(dtype=float))
    if follows_file and fitted["estimate"].notna().any():
        estimate, se = fitted["estimate"].to_numpy(), fitted["se"].to_numpy()
    margin = critical_value(level) * se
    printed = results.row_scale(frame["position"]).printed([estimate, estimate - margin, estimate + margin])
    footnote = np.where(np.isnan(estimate), frame["omitted"].astype(str), frame["correction"].astype(str))
    if uses_counts and kind.holds is OneArm:
        given = marked(frame, BY_ESTIMATE)
        printed, footnote = np.where(given, printed, _exact(frame, kind.timed, level)), np.full(len(frame), "")
        notes.append("The intervals from counts are exact." if given.any() else "The studies' intervals are exact.")
    frame = frame.assign(effect=printed[0], lower=printed[1], upper=printed[2], weight=fitted["weight"].to_numpy())
    frame = frame.assign(**{name: as_observed(frame, name) for name in kind.forest_columns if name in frame})
    frame["_footnotes"] = _footnotes(frame, footnote, accounting.study_notes(results, models))
    frame = in_chosen_order(results, frame, frame["effect"], frame["weight"])
    footnotes = {text: _sign(number) for number, text in enumerate(dict.fromkeys(chain(*frame["_footnotes"])))}
    for text, sign in footnotes.items():
        notes.append(f"{sign} {text}")
        if uses_counts and text in set(frame["correction"]):
            notes[-1] += " The pooled estimate of a method that uses the counts needs no correction."
    return Studies(frame, _columns(frame, results), footnotes, notes, "".join(accounting.left_out(everything).values()))


def _footnotes(frame: pd.DataFrame, own: np.ndarray, notes: dict[tuple[str, str], list[Record]]) -> pd.Series:
    """For each row: what was done to it, the notes on its study, and failing those why the fit did not use it."""
    by_study = {study: remarks for (_, study), remarks in notes.items()}
    found = []
    for (study, position, why), text in zip(frame[["study", "position", "_why"]].to_numpy(), own, strict=True):
        noted = [note["message"] for note in by_study.get(study, ()) if note["position"] in (None, position)]
        unexplained = why if why not in " ".join(noted) else ""
        found.append(tuple(dict.fromkeys(filter(None, [str(text), *noted, unexplained]))))
    return pd.Series(found, frame.index, dtype=object)


def _sign(number: int) -> str:
    """As in journals, the signs are doubled once they run out."""
    repeats, place = divmod(number, len(_FOOTNOTE_SIGNS))
    return _FOOTNOTE_SIGNS[place] * (repeats + 1)


def _columns(frame: pd.DataFrame, results: Results) -> dict[str, Column]:
    """Those of the kind's columns that hold numbers, or failing those the size of each study."""
    if not len(frame):
        return {}
    first = records(frame.head(1))[0]
    kind = KINDS[first["kind"]]
    if kind.arms:
        recorded = [text_of(first, f"label_{arm}") or usual for arm, usual in zip(ARMS, kind.arms, strict=True)]
        arms = results.settings.figures.arms or recorded
    else:
        arms = [""]
    columns = [_data_column(part, heading, arm) for arm in arms for part, heading in kind.parts.items()]
    found = {
        name: column
        for name, column in zip(kind.forest_columns, columns, strict=True)
        if name in frame and pd.api.types.is_numeric_dtype(frame[name]) and frame[name].notna().any()
    }
    if kind.name == "reported" and not found and (sizes := size_column(frame)):
        return {sizes: _SIZES}
    return found


def _data_column(part: str, heading: str, arm: str) -> Column:
    column = data_column(heading, arm)
    if part in _COUNTS:
        return replace(column, fraction="numerator" if part == "events" else "denominator")
    return column


def _part(column: str) -> str:
    """`events`, for `events_treated`."""
    stem, _, arm = column.rpartition("_")
    return stem if arm in ARMS else column


def _summed(participants: pd.DataFrame, results: Results) -> pd.DataFrame:
    """A 2×2 or person-time row for each study."""
    timed = results.effect_measure.per_time
    size = participants["time"].fillna(1.0) if timed else 1.0
    arms = {"treated": participants["treated"] == 1, "control": participants["treated"] == 0}
    cells = {
        f"{name}_{arm}": values * within
        for arm, within in arms.items()
        for name, values in (("events", participants["events"]), ("time" if timed else "n", size))
    }
    sums = pd.DataFrame(cells).groupby(participants["study"], sort=False).sum().reset_index()
    keys = {
        "analysis": "",
        "position": participants.drop_duplicates("study")["position"].to_numpy(),
        "excluded": "",
        "measure": results.measure,
    }
    return compute_effects(sums.assign(**keys, kind="person_time" if timed else "binary"), results.settings)


def _exact(frame: pd.DataFrame, timed: bool, level: float) -> Floats:
    """The observed value, with Clopper and Pearson's limits for a proportion or Garwood's for a rate."""
    events, size = frame[["events", "time" if timed else "n"]].to_numpy(dtype=float).T
    tail = (1 - level / 100) / 2
    if timed:
        lower, upper = special.gammaincinv(events, tail) / size, special.gammaincinv(events + 1, 1 - tail) / size
    else:
        lower = special.betaincinv(events, size - events + 1, tail)
        upper = np.where(events < size, special.betaincinv(events + 1, size - events, 1 - tail), 1)
    return np.array([events / size, np.where(events > 0, lower, 0), upper])
