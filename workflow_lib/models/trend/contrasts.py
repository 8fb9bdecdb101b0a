"""Each study's log ratios against its own reference, and the transform that makes them independent."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from workflow_lib.core.evidence import Evidence
from workflow_lib.core.numerics.groups import Bools, Floats, Groups, Ints
from workflow_lib.covariance.doses import correlated
from workflow_lib.effects.doses import Studies, is_reference

# Studies are padded to a multiple of this many ratios, so that a few stacked factorisations serve them all.
PADDED_TO = 5
# The diagonal is multiplied by this, because a correlation may round to 1.
DIAGONAL_LIFT = 1 + 1e-14


@dataclass(frozen=True)
class Contrasts:
    """Log ratios laid study by study; `studies` has an empty group for a study without any.

    `rows` places each among the evidence's rows. A reported slope is a ratio of its `per` against a dose of zero.
    `covariance` holds each study's matrix, row after row, and is None if the ratios are taken as independent.
    """

    studies: Groups
    rows: Ints
    dose: Floats
    origin: Floats
    log_ratio: Floats
    variance: Floats
    slope_only: Bools
    covariance: Floats | None

    def uncorrected(self) -> "Contrasts":
        return replace(self, covariance=None)

    def uncorrelated(self) -> Bools:
        """The studies that have several ratios and no covariance between them."""
        sizes = self.studies.sizes
        if self.covariance is None:
            return sizes > 1
        return (sizes > 1) & (self._matrix_entries.count(self.covariance != 0) == sizes)

    def take(self, chosen: Ints) -> "Contrasts":
        """Some of the studies, which must be listed in order."""
        if len(chosen) == len(self.studies):
            return self
        studies, at = self.studies.take(chosen)
        dose, origin, ratio, variance = (c[at] for c in (self.dose, self.origin, self.log_ratio, self.variance))
        covariance = None if self.covariance is None else self.covariance[self._matrix_entries.take(chosen)[1]]
        return Contrasts(studies, self.rows[at], dose, origin, ratio, variance, self.slope_only[chosen], covariance)

    @cached_property
    def _matrix_entries(self) -> Groups:
        return Groups(self.studies.sizes**2)

    @cached_property
    def _factors(self) -> list[tuple[Ints, Bools, Floats]]:
        """Studies of like size, padded to one: their places, which of these are real, and inverse Cholesky factors."""
        if self.covariance is None:
            places = np.arange(len(self.rows))[:, None]
            return [(places, places >= 0, self.variance[:, None, None] ** -0.5)]
        factors, widths = [], -(-self.studies.sizes // PADDED_TO) * PADDED_TO
        for width in sorted(set(widths.tolist()) - {0}):
            alike, depth = np.flatnonzero(widths == width), np.arange(width)
            real = depth < self.studies.sizes[alike, None]
            matrices = np.zeros((len(alike), width, width))
            matrices[real[:, :, None] & real[:, None]] = self.covariance[(widths == width)[self._matrix_entries.index]]
            matrices[:, depth, depth] = matrices[:, depth, depth] * DIAGONAL_LIFT + ~real
            places = self.studies.starts[alike, None] + depth * real
            factors.append((places, real, np.linalg.inv(np.linalg.cholesky(matrices)).astype(float)))
        return factors

    def whiten(self, columns: Floats) -> Floats:
        """(ratios, columns) transformed so that ordinary least squares is the paper's weighted least squares."""
        white = np.empty_like(columns)
        for places, real, inverse in self._factors:
            white[places[real]] = (inverse @ columns[places])[real]
        return white

    @cached_property
    def likelihood_constant(self) -> Floats:
        """Each study's n·log 2π + log|C|."""
        parts = np.empty(len(self.rows))
        for places, real, inverse in self._factors:
            parts[places[real]] = np.log(2 * np.pi) - 2 * np.log(np.diagonal(inverse, axis1=1, axis2=2)[real])
        return self.studies.sum(parts)


def contrasts_of(evidence: Evidence, studies: Studies) -> Contrasts:
    """Under the covariance stage's result, which is computed here if the evidence does not carry it."""
    dose, per, estimate, variance = map(evidence.column, ("dose", "per", "estimate", "variance"))
    reference = is_reference(evidence)
    rows = studies.order[(np.isfinite(estimate) & ~reference)[studies.order]]
    groups, slope = Groups.from_index(studies.index[rows], len(studies)), np.isfinite(per[rows])
    partners, other = groups.take(groups.index)
    one, other = rows[partners.index], rows[other]
    if evidence.covariance is None:
        found, loading = correlated(evidence, studies), np.zeros(len(dose))
        loading[found.rows] = found.correlation.loading
        covariance = np.where(one == other, variance[one], loading[one] * loading[other])
    else:
        covariance = _looked_up(evidence, evidence.covariance, one, other)
    origin = np.where(slope, 0, studies.reference_dose(dose, reference)[groups.index])
    at = np.where(slope, per[rows], dose[rows])
    return Contrasts(groups, rows, at, origin, estimate[rows], variance[rows], groups.any(slope), covariance)


def _looked_up(evidence: Evidence, long_form: pd.DataFrame, one: Ints, other: Ints) -> Floats:
    """The covariance of each pair of rows."""
    position = evidence.rows["position"].to_numpy(dtype=np.int64)
    first, second = (long_form[name].to_numpy(dtype=np.int64) for name in ("position", "other_position"))
    width = max(position.max(initial=0), first.max(initial=0)) + 1
    analysis = evidence.analyses.get_indexer(pd.Index(long_form["analysis"]))
    own = analysis >= 0
    known = pd.Index(((analysis * width + first) * width + second)[own])
    places = known.get_indexer(pd.Index((evidence.groups.index[one] * width + position[one]) * width + position[other]))
    if (places < 0).any():
        raise ValueError("The covariance table was not computed from these rows.")
    return long_form["covariance"].to_numpy(dtype=float)[own][places]
