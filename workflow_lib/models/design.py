"""From moderator columns to a design matrix, analysis by analysis."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import product

import numpy as np
import pandas as pd

from workflow_lib.core.evidence import Evidence
from workflow_lib.core.moderators import Spline, expand, moderator_columns, splines
from workflow_lib.core.numerics.groups import Floats, Texts
from workflow_lib.core.numerics.splines import default_knots, restricted_cubics
from workflow_lib.core.wording import abridged
from workflow_lib.models.summary import NO_ESTIMATE, first_reason, no_notes, note_where

# A column is collinear if the earlier ones leave less than this share of its spread: its slope would have few digits.
COLLINEAR_BELOW = 1e-7
# It is constant if its spread is less than this share of its size, which is what rounding leaves.
CONSTANT_BELOW = 1e-12
# A moderator's term is its name, unless `summary` already gives that name a meaning.
_TERMS = {name: f"slope of {name}" for name in ("effect", "difference")}


@dataclass(frozen=True)
class Design:
    """Analyses whose design matrices have the same columns.

    The first column is the intercept, `effect`. A categorical moderator has a column `name[level]` for each level
    but its first in alphabetical order. `refusal` says, for each analysis, why the model cannot be fitted to it.

    A spline has its column's line, and then `name_spline1` and so on. A model that asks for no `intercept` still has
    that column if it has a categorical moderator, since a mean for each level is the same model; see `reported`.
    """

    evidence: Evidence
    products: tuple[tuple[str, ...], ...]
    levels: Mapping[str, tuple[str, ...]]
    centres: Mapping[str, Floats]
    splines: Mapping[str, Spline] = field(default_factory=dict)
    intercept: bool = True

    @property
    def by_level(self) -> str:
        """The moderator whose levels' means take the place of the intercept, if there is one."""
        alone = (names[0] for names in self.products if len(names) == 1 and names[0] in self.levels)
        return "" if self.intercept else next(alone, "")

    @property
    def through_origin(self) -> bool:
        """Whether the design matrix lacks a column of ones."""
        return not (self.intercept or self.by_level)

    @property
    def slopes(self) -> int:
        return len(self.terms) - (not self.through_origin)

    @cached_property
    def knots(self) -> dict[str, Floats]:
        """Of each spline of numbers, (analyses, knots); NaN for an analysis without a value."""
        found, groups = {}, self.evidence.groups
        for name, spline in self.splines.items():
            if spline.column in self.centres:
                pieces = np.split(self.evidence.column(spline.column), groups.starts[1:])
                unknown = (np.nan,) * spline.count
                found[name] = np.array(
                    [spline.knots or (default_knots(own, spline.count) if len(own) else unknown) for own in pieces]
                )
        return found

    @cached_property
    def reported(self) -> dict[str, Floats]:
        """The terms of `summary`, each as a combination of the columns' coefficients."""
        terms = dict(zip(self.terms, np.eye(len(self.terms)), strict=True))
        if not (name := self.by_level) or not self.levels[name]:
            return terms
        first = terms.pop("effect")
        return {f"effect[{level}]": first + terms.pop(f"{name}[{level}]", 0) for level in self.levels[name]} | terms

    @property
    def bends(self) -> list[int]:
        """The columns that a spline has beyond its straight line."""
        names = {name for spline in self.splines.values() for name in bend_names(spline)}
        return [at for at, term in enumerate(self.terms) if names & set(term.split(":"))]

    def _columns(self, values: Mapping[str, np.ndarray], analysis: np.ndarray) -> dict[str, Floats]:
        def coded(name: str) -> list[tuple[str, Floats]]:
            if name in self.splines:
                return [*straight(self.splines[name].column), *bent(name)]
            return straight(name)

        def straight(name: str) -> list[tuple[str, Floats]]:
            if name in self.levels:
                return [(f"{name}[{level}]", (values[name] == level) * 1.0) for level in self.levels[name][1:]]
            centred = np.asarray(values[name], dtype=float) - self.centres[name][analysis]
            return [(_TERMS.get(name, name), np.nan_to_num(centred))]

        def bent(name: str) -> list[tuple[str, Floats]]:
            if name not in self.knots:
                return []
            spline = self.splines[name]
            x = np.asarray(values[spline.column], dtype=float)[:, None]
            with np.errstate(divide="ignore", invalid="ignore"):
                cubics = restricted_cubics(x, self.knots[name][analysis])
            return list(zip(bend_names(spline), np.nan_to_num(cubics.T), strict=True))

        columns = {} if self.through_origin else {"effect": np.ones(len(analysis))}
        for names in self.products:
            for parts in product(*map(coded, names)):
                columns[":".join(label for label, _ in parts)] = np.prod([column for _, column in parts], axis=0)
        return columns

    @cached_property
    def _observed(self) -> dict[str, Floats]:
        values = {name: _values(self.evidence, name) for name in (*self.levels, *self.centres)}
        # A product of categories that have one level each has no column, and the analysis is refused.
        return self._columns(values, self.evidence.groups.index) or {"effect": np.ones(len(self.evidence.rows))}

    @property
    def terms(self) -> list[str]:
        return list(self._observed)

    @cached_property
    def x(self) -> Floats:
        """The design matrix, (rows, terms)."""
        return np.column_stack(list(self._observed.values()))

    def at(self, values: Mapping[str, float | str]) -> Floats:
        """The design row of each analysis at stated moderator values; NaN if a level does not occur in it."""
        count = len(self.evidence.analyses)
        stated = {name: np.full(count, value, dtype=object) for name, value in values.items()}
        known = all(values[name] in levels for name, levels in self.levels.items())
        return np.column_stack(list(self._columns(stated, np.arange(count)).values())) * (1.0 if known else np.nan)

    @cached_property
    def refusal(self) -> Texts:
        groups = self.evidence.groups
        reasons = [note_where(groups.sizes == 0, NO_ESTIMATE)]
        reasons += [self._missing(name) for name in (*self.levels, *self.centres)]
        for name, levels in self.levels.items():
            reasons.append(note_where(np.full(len(groups), len(levels) < 2), f"All studies have the same {name}."))
        for spline in self.splines.values():
            text = f"{spline.column} holds text, so it has no spline."
            reasons.append(note_where(np.full(len(groups), spline.column in self.levels), text))
        if self.through_origin:
            constant = f"{self.terms[0]} is constant, and so is an intercept. Remove it from the model."
            reasons.append(note_where(groups.max(self.x[:, 0]) == groups.min(self.x[:, 0]), constant))
        if self.slopes:
            few = f"{len(self.terms)} coefficients need more studies than there are. Use fewer moderators."
            reasons.append(note_where(groups.sizes < len(self.terms), few))
            for term, dependent in zip(self.terms[-self.slopes :], _collinear(self), strict=True):
                reason = f"{term} is constant, or collinear with the moderators before it. Remove it from the model."
                if self.terms.index(term) in self.bends:
                    reason = f"The studies' values do not determine {term}. Use fewer knots, or knots among the values."
                reasons.append(note_where(dependent, reason))
        return first_reason(*reasons)

    def _missing(self, name: str) -> Texts:
        missing = pd.isna(_values(self.evidence, name))
        notes = no_notes(len(self.evidence.analyses))
        if not missing.any():
            return notes
        lacking = self.evidence.rows["study"][missing].groupby(self.evidence.groups.index[missing])
        for analysis, studies in lacking.unique().items():
            notes[analysis] = f"{name} is missing for {abridged(list(studies))}. Fill it in, or exclude the study."
        return notes


def designs(
    evidence: Evidence, moderators: Sequence[str] = (), center: bool = False, intercept: bool = True
) -> Iterator[Design]:
    """Split the analyses by the levels that their categorical moderators take; mostly there is one part.

    `center` subtracts from each numeric moderator its unweighted mean in the analysis.
    """
    names = moderator_columns(moderators)
    categorical = [name for name in names if not _is_numeric(evidence, name)]
    seen = [_levels(evidence, name) for name in categorical]
    parts = defaultdict(list)
    for analysis, levels in enumerate(zip(*seen, strict=True)):
        parts[levels].append(analysis)
    everything = np.arange(len(evidence.analyses))
    for levels, members in parts.items() if parts else [((), everything)]:
        part = evidence.only(np.isin(everything, members))
        centres = {
            name: part.groups.mean(part.column(name)) if center else np.zeros(len(members))
            for name in names
            if name not in categorical
        }
        seen_levels = dict(zip(categorical, levels, strict=False))
        yield Design(part, expand(moderators), seen_levels, centres, splines(moderators), intercept)


def bend_names(spline: Spline) -> list[str]:
    """The terms that a spline has beyond its straight line."""
    return [f"{spline.column}_spline{j}" for j in range(1, spline.count - 1)]


def _is_numeric(evidence: Evidence, name: str) -> bool:
    return bool(pd.api.types.is_numeric_dtype(evidence.rows[name]))


def _values(evidence: Evidence, name: str) -> np.ndarray:
    if _is_numeric(evidence, name):
        return evidence.column(name)
    values = evidence.rows[name].to_numpy(dtype=object, na_value="")
    return np.where(values == "", np.array(None), values)


def _levels(evidence: Evidence, name: str) -> list[tuple[str, ...]]:
    pieces = np.split(_values(evidence, name), evidence.groups.starts[1:])
    return [tuple(sorted(set(piece) - {None}, key=lambda level: (str(level).casefold(), level))) for piece in pieces]


def _collinear(design: Design) -> Iterator[np.ndarray]:
    """For each column after the intercept, the analyses in which the earlier columns already span it."""
    basis: list[Floats] = []
    groups = design.evidence.groups
    for column in design.x.T[-design.slopes :]:
        left = column if design.through_origin else column - groups.mean(column)[groups.index]
        spread = np.sqrt(groups.sum(left**2))
        for unit in basis:
            left = left - unit * groups.sum(unit * left)[groups.index]
        length = np.sqrt(groups.sum(left**2))
        dependent = (length <= COLLINEAR_BELOW * spread) | (spread <= CONSTANT_BELOW * np.sqrt(groups.sum(column**2)))
        basis.append(left / np.where(dependent, np.inf, length)[groups.index])
        yield dependent
