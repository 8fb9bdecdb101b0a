"""Counts in arms, whatever table they came from, and the problem that each structure makes of them."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from workflow_lib.core.numerics.groups import Bools, Floats, Groups, Ints
from workflow_lib.models.glmm.cells import CellLikelihood
from workflow_lib.models.glmm.families import Binomial, Family, Hypergeometric, Poisson
from workflow_lib.models.glmm.problem import Loading, Point, Problem

CONDITIONAL = ("conditional", "conditional_common")
# These give each study its own intercept, or condition it away: a study without events tells them nothing.
STRATIFIED = ("common", "fixed_study", *CONDITIONAL)
WITH_TAU2 = ("fixed_study", "random_study", "bivariate", "conditional")
CONTROL_CODE = {"half": -0.5, "zero_one": 0.0}


@dataclass(frozen=True)
class Counts:
    """Cells in studies in analyses. `treated` is None for single arms.

    `modifiers` is the design of the effect, starting with ones, and `covariates` that of the baseline, without them;
    the first `within` covariates vary within studies. Each of the `outcomes` has its own copy of every coefficient.
    The columns of a problem are the effects, term by term, then the covariates, then the intercepts.
    """

    events: Floats
    size: Floats
    treated: Floats | None
    studies: Groups
    analyses: Groups
    binomial: bool
    modifiers: Floats
    covariates: Floats
    within: int = 0
    outcome: Ints | None = None
    outcomes: int = 1
    personal: bool = False

    @property
    def effects(self) -> int:
        return self.modifiers.shape[1] * self.outcomes

    @cached_property
    def indicators(self) -> Floats:
        """Which outcome each cell counts, (cells, outcomes)."""
        return np.ones((len(self.events), 1)) if self.outcome is None else np.eye(self.outcomes)[self.outcome]

    @cached_property
    def totals(self) -> tuple[Floats, Floats]:
        """The events and the size of each study, (studies, outcomes)."""
        events, size = (self.studies.sum(self.indicators * values[:, None]) for values in (self.events, self.size))
        return events, size

    @cached_property
    def informative(self) -> Bools:
        """The studies that bear on the effect even when they have their own intercept."""
        if self.treated is None:
            return np.ones(len(self.studies), dtype=bool)
        events, size = self.totals
        return np.asarray(((events > 0) & ((events < size) | (not self.binomial))).any(axis=1))

    def columns(self, code: Floats | float) -> Floats:
        """The columns when the arms have this code, z."""
        x = np.hstack([self.modifiers * np.reshape(code, (-1, 1)), self.covariates, self.modifiers[:, :1]])
        return x if self.outcome is None else (x[:, :, None] * self.indicators[:, None]).reshape(len(x), -1)

    def problem(self, structure: str, control_code: float = -0.5) -> Problem:
        if self.treated is None or structure in CONDITIONAL:
            return self._one_cell_a_study(structure)
        cells = CellLikelihood(self._family, self.columns(self.treated + control_code), self.studies)
        width, n = cells.columns.shape[1], self.outcomes
        layers: list[tuple[Loading, ...]] = [(Loading(width, 0),)] if self.personal else []
        if structure == "fixed_study":  # 2.9, 2.13 and 2.21
            layers += [tuple(Loading(r, d) for d in range(r + 1, 0, -1)) for r in range(n)]
        elif structure in ("random_study", "bivariate"):  # 2.12 and 2.10
            correlated = [Loading(0, 1)] if structure == "bivariate" else []
            layers += [(Loading(width - 1, 1),), (Loading(0, 2), *correlated)]
        if structure in STRATIFIED:
            local, fixed = range(width - n, width), range(self.effects + self.within * n)
            return Problem(cells, self.analyses, tuple(local), tuple(fixed), tuple(layers))
        return Problem(cells, self.analyses, (), tuple(range(width)), tuple(layers))

    def start(self, problem: Problem, chosen: Ints, used: Bools | None = None) -> Point:
        """No effect, and intercepts at the crude risks, for the `used` studies of the chosen analyses."""
        groups, studies = self.analyses.take(chosen)
        if used is not None:
            groups, studies = groups.where(used[studies]), studies[used[studies]]
        events, size = (total[studies] for total in self.totals)
        shared, local = np.zeros((len(chosen), len(problem.fixed))), np.zeros((len(studies), len(problem.local)))
        if problem.local:
            local[:, -self.outcomes :] = self._crude(events, size)
        elif self.treated is None or len(problem.fixed) > self.effects:
            shared[:, 0 if self.treated is None else -1] = self._crude(groups.sum(events), groups.sum(size))[:, 0]
        return Point(groups, chosen, shared, studies, local, np.zeros((len(studies), 0)))

    def interaction(self, personal_modifiers: Ints) -> Problem:
        """Equation 2.6: each study has its own effect, which absorbs the study-level moderators."""
        common = self.problem("common")
        return replace(common, local=(0, *common.local), fixed=(*personal_modifiers, *common.fixed[self.effects :]))

    @cached_property
    def _family(self) -> Family:
        return (Binomial if self.binomial else Poisson)(self.events, self.size)

    def _crude(self, events: Floats, size: Floats) -> Floats:
        """The log odds or log rate, with a quarter added so that a search can start from an empty cell."""
        rest = size - events + 0.25 if self.binomial else np.where(size > 0, size, 1)
        return np.log((events + 0.25) / rest)

    def _one_cell_a_study(self, structure: str) -> Problem:
        family, columns = self._family, self.modifiers
        if self.treated is not None:  # Stijnen, Hamza and Özdemir 2010; the cells alternate treated and control
            (a, c), (n1, n0), columns = self.events.reshape(-1, 2).T, self.size.reshape(-1, 2).T, columns[::2]
            family = Hypergeometric(a, n1 - a, c, n0 - c) if self.binomial else Binomial(a, a + c, np.log(n1 / n0))
        cells = CellLikelihood(family, np.ascontiguousarray(columns), Groups.of(np.ones(len(columns))))
        layers = ((Loading(0, 1),),) if structure in WITH_TAU2 else ()
        return Problem(cells, self.analyses, (), tuple(range(self.effects)), layers)


def standardise(x: Floats, groups: Groups) -> tuple[Floats, Floats]:
    """A design whose columns after the first are centred and lie within ±1, so that no unit of measurement matters.

    The second result, (analyses, terms, terms), turns its coefficients into those of the original design.
    """
    back = np.tile(np.eye(x.shape[1]), (len(groups), 1, 1))
    if x.shape[1] == 1:
        return x, back
    centre = np.nan_to_num(groups.mean(x))
    centre[:, 0] = 0
    centred = x - centre[groups.index]
    spread = groups.max(np.abs(centred))
    spread = np.where(spread > 0, spread, 1)
    back[:, 0] -= centre
    return centred / spread[groups.index], back / spread[:, None]
