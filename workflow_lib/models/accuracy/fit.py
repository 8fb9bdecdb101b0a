"""Binomial counts, with bivariate normal logits of sensitivity and specificity (Chu and Cole 2006)."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from workflow_lib.core.evidence import Evidence
from workflow_lib.core.kinds.accuracy import SIDES
from workflow_lib.core.numerics.groups import Bools, Floats, Groups, Texts
from workflow_lib.models.design import Design
from workflow_lib.models.glmm import search
from workflow_lib.models.glmm.cells import CellLikelihood
from workflow_lib.models.glmm.components import NO_VARIATION
from workflow_lib.models.glmm.counts import standardise
from workflow_lib.models.glmm.families import Binomial
from workflow_lib.models.glmm.newton import LARGEST_SD, largest_sd
from workflow_lib.models.glmm.problem import Loading, Point, Problem
from workflow_lib.models.glmm.solution import SINGULAR, plain_fits, spread

UNBOUNDED = "The likelihood is highest with a coefficient at infinity, because of empty cells. Use fewer moderators."
INFINITE_VARIANCE = (
    f"The likelihood still rises where the SD of the studies' logits passes {LARGEST_SD:g}. Use structure: common."
)


def counts_of(evidence: Evidence) -> tuple[Floats, Floats]:
    """Those whom the test classifies rightly, and everyone, (studies, 2): with the condition, and then without it."""
    right, wrong = (
        np.column_stack([evidence.column(name) for name in names]) for names in zip(*SIDES.values(), strict=True)
    )
    return right, right + wrong


@dataclass(frozen=True)
class AccuracyFit:
    """A fit to the `sides`, 0 for sensitivity and 1 for specificity, in the analyses that have no `refusal`.

    Every study of the design has people on one of those sides. The coefficients run through the sides for the
    intercept, and then for each moderator.
    """

    design: Design
    sides: tuple[int, ...]
    structure: str
    nodes: int | None
    refusal: Texts

    @cached_property
    def _standard(self) -> tuple[Floats, Floats]:
        return standardise(self.design.x, self.design.evidence.groups)

    @cached_property
    def counts(self) -> tuple[Floats, Floats]:
        right, size = counts_of(self.design.evidence)
        return right[:, self.sides], size[:, self.sides]

    @cached_property
    def problem(self) -> Problem:
        (right, size), width = self.counts, len(self.sides)
        study, side = np.nonzero(size)
        columns = (self._standard[0][study, :, None] * np.eye(width)[side, None]).reshape(len(study), -1)
        studies = Groups.from_index(study, len(size))
        cells = CellLikelihood(Binomial(right[study, side], size[study, side]), columns, studies)
        second = (Loading(1, 2), Loading(1, 1)) if self.structure == "bivariate" else (Loading(1, 2),)
        layers = () if self.structure == "common" else ((Loading(0, 1),), second)[:width]
        return Problem(cells, self.design.evidence.groups, (), tuple(range(columns.shape[1])), layers)

    @cached_property
    def solution(self) -> tuple[search.Maximum, Texts]:
        """The maxima of the analyses that have one, and each analysis's refusal. One with neither has failed."""
        problem, refusal = self.problem, self.refusal.copy()
        plain, unbounded, singular = plain_fits(problem, self.start())
        refusal[unbounded.analyses], refusal[singular] = UNBOUNDED, SINGULAR
        top = search.search(problem, plain, self.nodes)
        infinite = largest_sd(top.fit, len(problem.loadings)) >= LARGEST_SD
        refusal[top.fit.analyses[infinite]] = INFINITE_VARIANCE
        return top.take(np.flatnonzero(~infinite & top.settled & top.fit.converged)), refusal

    @property
    def top(self) -> search.Maximum:
        return self.solution[0]

    def spread(self, values: Floats) -> Floats:
        """Values of the analyses with a maximum, with NaN for the others."""
        return spread(values, self.top.fit.analyses, len(self.refusal))

    @property
    def ok(self) -> Bools:
        return np.isfinite(self.spread(self.top.fit.value))

    @cached_property
    def contrasts(self) -> Floats:
        """The coefficients as combinations of the standardised ones that are fitted."""
        return np.kron(self._standard[1], np.eye(len(self.sides))).astype(float)

    @cached_property
    def coefficients(self) -> tuple[Floats, Floats]:
        """The estimates, and their covariance from the information of all the parameters."""
        size, fit, back = len(self.problem.fixed), self.top.fit, self.contrasts
        estimates, covariance = self.spread(fit.shared[:, :size]), self.spread(fit.covariance[:, :size, :size])
        return (back @ estimates[..., None])[..., 0], back @ covariance @ back.mT

    @cached_property
    def between(self) -> Floats:
        """The covariance of the studies' logits, (analyses, sides, sides)."""
        factor = self.problem.factor(self.top.fit.shared)[:, : len(self.sides)]
        factor[np.abs(factor) < NO_VARIATION] = 0
        return self.spread(factor @ factor.mT)

    def start(self) -> Point:
        """At the crude proportions, without slopes."""
        chosen = np.flatnonzero(self.refusal == "")
        groups, studies = self.problem.analyses.take(chosen)
        right, size = (groups.sum(values[studies]) for values in self.counts)
        shared, nothing = np.zeros((len(chosen), len(self.problem.fixed))), np.zeros((len(studies), 0))
        shared[:, : len(self.sides)] = np.log(right / (size - right))
        return Point(groups, chosen, shared, studies, nothing, nothing)
