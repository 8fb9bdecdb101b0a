"""Profile-likelihood intervals for the variances and correlations of a count model's random effects."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import combinations

import numpy as np
import pandas as pd

from workflow_lib.core.evidence import Evidence
from workflow_lib.core.numerics.groups import Floats, Ints
from workflow_lib.core.outcome_names import part_of
from workflow_lib.core.tables import stack
from workflow_lib.models.glmm.newton import LARGEST_HELD_SD, Rules, maximise
from workflow_lib.models.glmm.problem import Derivatives, Loading, Point, Problem
from workflow_lib.models.glmm.quadrature import marginal
from workflow_lib.models.glmm.search import Maximum, best_of, first_nodes
from workflow_lib.models.glmm.solution import spread
from workflow_lib.models.likelihoods import component_rows, correlation_limits, variance_limits

NO_VARIATION = 1e-4  # a standard deviation that the search cannot tell from zero
FIRST_STEP = 0.5  # on a log scale, from a standard deviation towards its upper limit
LEAST_START = 0.3  # a free standard deviation starts at least here, since zero is always a stationary point
SETTLED = 1e-3  # more nodes are not needed once they change a log-likelihood by less than this
MOST_DOUBLINGS = {0: 3, 1: 5, 2: 3, 3: 2, 4: 1}  # by the number of dimensions
TOLERANCE = 1e-5  # a held fit is wanted only for its value


@dataclass(frozen=True)
class RandomEffect:
    """The coefficient of a column, plus `share` times that of the first. No column: the participants' intercepts."""

    name: str
    column: int | None
    share: float = 0.0


def profile_components(
    problem: Problem, top: Maximum, effects: Sequence[RandomEffect], evidence: Evidence, nodes: int | None
) -> pd.DataFrame:
    """Rows of `variance_components`, for the analyses of `top` that have several studies.

    If the model's random effects are correlated, `effects` must list all those that have a column.
    """
    top = top.take(np.flatnonzero((top.fit.groups.sizes > 1) | (problem.dimensions == 0)))
    at, level = top.fit.analyses, evidence.settings.level
    between = [effect for effect in effects if effect.column is not None]
    found = {}
    for effect in effects:
        order = [effect, *(other for other in between if other != effect)]
        found[effect.name] = _Profile(problem, top, order, nodes).variance(level)
    for pair in combinations(between, 2) if _correlated(problem) else ():
        profile = _Profile(problem, top, [*pair, *(other for other in between if other not in pair)], nodes)
        free = np.logical_or.reduce([found[effect.name][1] == 0 for effect in pair])
        names = ", ".join(part_of(effect.name) for effect in pair)
        found["correlation" if len(between) == 2 else f"correlation[{names}]"] = profile.correlation(free, level)
    count = len(evidence.analyses)
    return stack(
        component_rows(evidence, name, *(spread(values, at, count) for values in numbers)).iloc[at]
        for name, numbers in found.items()
    )


def _correlated(problem: Problem) -> bool:
    return any(len(layer) > 1 for layer in problem.layers)


@dataclass(frozen=True)
class _Profile:
    """The likelihood with the first of `effects` held at a standard deviation, or the first two at a correlation.

    Correlated effects are written in a Cholesky factor that has them in this order, so that the first's standard
    deviation is one coordinate. `_linear_map` turns those coordinates into a full factor of the problem's columns.
    """

    problem: Problem
    top: Maximum
    effects: Sequence[RandomEffect]
    nodes: int | None

    def variance(self, level: float) -> tuple[Floats, Floats, Floats]:
        best, place = self._best(), self._place()
        sd = np.abs(best[:, place])
        sd[sd < NO_VARIATION] = 0

        def drop(values: Floats, which: Ints) -> Floats:
            starts = best[which]
            starts[:, place] = values
            return self._drop(starts, which, place, None)

        if not len(sd):
            return sd, sd, sd
        return sd**2, *variance_limits(drop, sd, FIRST_STEP + sd / 2, level, LARGEST_HELD_SD)

    def correlation(self, free: np.ndarray, level: float) -> tuple[Floats, Floats, Floats]:
        """Where a variance may be zero, the correlation is `free` to take any value."""
        best, place = self._best(), self._place()
        sd = np.hypot(best[:, place + 1], best[:, place + 2])
        estimate = best[:, place + 1] / np.where(np.minimum(best[:, place], sd) > NO_VARIATION, sd, np.nan)
        limits, open_ = np.outer([-1, 1], np.where(np.isnan(estimate), np.nan, 1)), np.flatnonzero(~free)

        def drop(values: Floats, which: Ints) -> Floats:
            starts = best[open_[which]]
            starts[:, place + 1], starts[:, place + 2] = sd[open_[which]], 0
            return self._drop(starts, open_[which], place + 2, values)

        if len(open_):
            limits[:, open_] = correlation_limits(drop, estimate[open_], level)
        return estimate, limits[0], limits[1]

    @property
    def _turned(self) -> bool:
        return _correlated(self.problem) and self.effects[0].column is not None

    def _place(self) -> int:
        """Of the first effect's standard deviation among the shared parameters."""
        first, problem = self.effects[0], self.problem
        if self._turned:
            return problem.size - problem.dimensions * (problem.dimensions + 1) // 2
        leads = [len(problem.fixed) + problem.loadings.index(layer[0]) for layer in problem.layers]
        columns = [layer[0].column if layer[0].dimension else None for layer in problem.layers]
        return leads[columns.index(first.column)]

    def _mixing(self) -> Floats:
        """The effects as combinations of the fixed columns' coefficients."""
        mixing = np.zeros((len(self.effects), len(self.problem.fixed)))
        for row, effect in zip(mixing, self.effects, strict=True):
            row[0] = effect.share
            row[self.problem.fixed.index(effect.column or 0)] = 1
        return mixing

    def _best(self) -> Floats:
        """The maximum in this search's coordinates."""
        shared = self.top.fit.shared.copy()
        if self._turned:
            root = np.linalg.qr((self._mixing() @ self.problem.factor(shared)).mT).R.mT
            root *= np.where(np.diagonal(root, axis1=1, axis2=2) < 0, -1, 1)[:, None]
            shared[:, self._place() :] = root[:, *np.tril_indices(len(self.effects))]
        return shared

    def _linear_map(self, correlations: Floats | None, count: int) -> tuple[Problem, Floats]:
        """A problem, and its shared parameters as linear functions of this search's coordinates, (points, its, ours).

        At a held correlation r, the second effect's loadings are its standard deviation times r and √(1 − r²).
        """
        problem, place = self.problem, self._place()
        if not self._turned:
            return problem, np.tile(np.eye(problem.size), (count, 1, 1))
        depth, undo = problem.dimensions, np.linalg.pinv(self._mixing())
        columns = [effect.column or 0 for effect in self.effects]
        full = tuple(Loading(column, dimension + 1) for column in columns for dimension in range(depth))
        personal = tuple(layer for layer in problem.layers if not layer[0].dimension)
        linear = np.zeros((count, place + depth**2, problem.size))
        linear[:, :place, :place] = np.eye(place)
        of_factor = np.kron(undo[[problem.fixed.index(column) for column in columns]], np.eye(depth))
        linear[:, place:, place:] = of_factor[:, np.tri(depth, dtype=bool).ravel()]
        if correlations is not None:
            along = np.column_stack([correlations, np.sqrt(1 - correlations**2)])
            linear[:, :, place + 1] = (linear[:, :, place + 1 : place + 3] @ along[..., None])[..., 0]
        return replace(problem, layers=(*personal, full)), linear

    def _drop(self, starts: Floats, which: Ints, held: int, correlations: Floats | None) -> Floats:
        """How far the best fit that keeps the coordinate `held` lies below the maximum."""
        owner, starts = self._restarts(starts, held, correlations is not None)
        problem, linear = self._linear_map(None if correlations is None else correlations[owner], len(owner))
        free = np.tile(np.eye(starts.shape[1]), (len(owner), 1, 1))
        free[:, held, held] = 0
        rules = Rules(len(self.problem.loadings), free)
        point = self.top.fit.point().take(which[owner])
        # A point's `analyses` serve only to find its own linear map.
        point = replace(point, analyses=np.arange(len(owner)), shared=starts, modes=np.zeros_like(point.modes))
        nodes = self.nodes or first_nodes(problem)
        objective = partial(_in_coordinates, problem, linear, None if correlations is None else self._place())
        fit = maximise(partial(objective, nodes), point, rules, TOLERANCE)
        active = np.arange(len(owner))
        for doubling in range(1, 1 + MOST_DOUBLINGS[problem.dimensions]):
            old = fit.take(active)
            new = maximise(partial(objective, nodes << doubling), old.point(), rules.take(active), TOLERANCE)
            fit.put(active, new)
            if not len(active := active[np.abs(new.value - old.value) > SETTLED]):
                break
        return self.top.fit.value[which] - fit.value[best_of(owner, fit.value)]

    def _restarts(self, starts: Floats, held: int, keep_signs: bool) -> tuple[Ints, Floats]:
        """Beside the maximum; and with the other loadings away from zero, once for each sign of a correlation."""
        loadings, place = slice(len(self.problem.fixed), None), self._place()
        if len(self.problem.loadings) == 1 or keep_signs:
            return np.arange(len(starts)), starts
        away = starts.copy()
        away[:, loadings] = np.copysign(np.maximum(np.abs(starts[:, loadings]), LEAST_START), starts[:, loadings])
        away[:, held] = starts[:, held]
        tries = [away]
        if self._turned:
            tries.append(away.copy())
            tries[1][:, place + 1] *= -1
        return np.tile(np.arange(len(starts)), len(tries)), np.concatenate(tries)


def _in_coordinates(problem: Problem, linear: Floats, pair: int | None, nodes: int, point: Point) -> Derivatives:
    """Each study's likelihood and its derivatives, where the problem's shared parameters are `linear` in the point's.

    The two standard deviations at `pair` may not take opposite signs, which would reverse their correlation.
    """
    own, local = linear[point.analyses], point.local.shape[1]
    found = marginal(problem, nodes, replace(point, shared=(own @ point.shared[..., None])[..., 0]))
    if pair is not None:
        found.value[(point.shared[:, pair] * point.shared[:, pair + 1] < 0)[point.groups.index]] = -np.inf
    chain = np.zeros((len(own), local + own.shape[1], local + own.shape[2]))
    chain[:, :local, :local], chain[:, local:, local:] = np.eye(local), own
    chain = chain[point.groups.index]
    return found._replace(
        gradient=(found.gradient[:, None] @ chain)[:, 0], information=chain.mT @ found.information @ chain
    )
