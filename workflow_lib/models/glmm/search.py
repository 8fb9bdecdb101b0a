"""The global maximum of the likelihood: several starts, every boundary, and as many nodes as the data need."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from workflow_lib.core.numerics.groups import Bools, Floats, Ints
from workflow_lib.models.glmm.newton import LARGEST_SD, Fit, Rules, largest_sd, maximise
from workflow_lib.models.glmm.problem import Point, Problem
from workflow_lib.models.glmm.quadrature import marginal

FIRST_NODES = {0: 4, 1: 10, 2: 6, 3: 4, 4: 3}  # for each dimension, by the number of dimensions
DOUBLINGS = {0: 4, 1: 6, 2: 6, 3: 3, 4: 2}
LARGE_SD = 1.5  # on a log scale, above nearly all real heterogeneity: the search comes down from here
FEW_STUDIES = 6  # with no more than this, the likelihood often has several maxima
TIE = 1e-6  # log-likelihoods this close are equal but for rounding
STRIDE = 0.01  # at a finite maximum the last step is far shorter than this
ROUGH = 1e-3  # a decrement that is enough to tell which maximum a start is climbing
SAME_MAXIMUM = 0.02  # two fits whose parameters are this close have found the same one

PRECISE, PRECISE_IN_VALUE = 1e-7, 1e-5  # decrements at which a fit's estimates, or only its value, are found
LEAST_LOADING = 1e-5  # a smaller one is zero but for the search's error
LEVEL_WITHIN = 1e-4  # log-likelihoods this close, from different numbers of nodes, may be equal
NO_ESCAPE = 1e-6  # a contrast that moves by less than this share of its length stays finite
SMALL_PERSONAL_SD = 0.2  # people's intercepts that vary less than this change the likelihood little
# A rough fit may yet gain the first, times (1 + its largest SD) times √k. No fit gains the second multiple of that.
MAY_GAIN, HOPELESS = 0.1, 100
USUAL_CORRELATIONS, EXTREME_CORRELATIONS = (0.6, -0.6), (0.98, -0.98)  # starts, for maxima inside and at the edge
FAR_OUT = 6  # a maximum beyond so many times `small_sd` leaves room for another further in
LEAST_START, GREATEST_START = 0.1, 6  # for an earlier loading: zero is stationary, and a climb from far out is slow
# More nodes no longer matter once doubling them changes the results by less than these, which no table would show.
SETTLED_VALUE = 2e-3
SETTLED_VALUE_ALONE = 2e-4  # where the log-likelihood is itself the result
SETTLED_ESTIMATE = 0.003  # in standard errors
SETTLED_ERROR = 0.005  # as a share of the standard error


class Restart(NamedTuple):
    """Where to start a climb, so as to reach a maximum that other starts can miss.

    analyses: which analyses to start again.
    sd: the standard deviation of the source of variation that is being added.
    correlation: its correlation with the earlier sources.
    earlier_share: how much of the earlier sources' standard deviations is kept.
    """

    analyses: Ints
    sd: Floats | float
    correlation: float = 0.0
    earlier_share: float = 1.0


@dataclass(frozen=True)
class Maximum:
    """The best fit of each analysis. `nodes` is 0 where none were needed; `settled` is false if more would matter."""

    fit: Fit
    nodes: Ints
    settled: Bools
    nested: "Maximum | None" = None

    def take(self, chosen: Ints) -> "Maximum":
        nested = self.nested.take(chosen) if self.nested else None
        return Maximum(self.fit.take(chosen), self.nodes[chosen], self.settled[chosen], nested)


def fit_plain(problem: Problem, start: Point, free: Floats | None = None) -> Fit:
    """Without random effects the log-likelihood is concave, and one start is enough."""
    return maximise(partial(marginal, replace(problem, layers=()), 1), start, Rules(free=free))


def escaping(fit: Fit) -> Floats:
    """Where a plain fit has levelled off but still strides on, the direction in which it goes to infinity; else 0."""
    striding = fit.converged & (np.abs(fit.shared_step).max(axis=1) > STRIDE)
    return np.where(striding[:, None], fit.shared_step, 0)


def escape_signs(fit: Fit, contrasts: Floats) -> Floats:
    """Whether each contrast, (analyses, m, fixed), goes to +∞ (1), to -∞ (-1) or stays finite (0)."""
    parts = contrasts * escaping(fit)[:, None]
    noise = NO_ESCAPE * np.linalg.norm(contrasts, axis=2)
    return np.sign(parts.sum(axis=2)) * (np.abs(parts.sum(axis=2)) > noise)


def search(problem: Problem, plain: Fit, nodes: int | None = None, free: Floats | None = None) -> Maximum:
    """Add the sources of variation one by one. The fit without a source wins a tie, so a variance can be exactly 0.

    `free` projects on the combinations of fixed coefficients that may move from their values in `plain`.
    """
    count = len(plain.analyses)
    if not problem.layers:
        return Maximum(plain, np.zeros(count, dtype=np.intp), np.ones(count, dtype=bool))
    nested = search(problem.nested(), plain, nodes, free)
    best = Maximum(widen(nested.fit, problem), nested.nodes.copy(), nested.settled.copy(), nested)
    lead = problem.layers[-1][0]
    chosen = np.flatnonzero((plain.groups.sizes > 1) | (lead.dimension == 0) | (free is not None))
    movable = None if free is None else pad_free(free, problem.size)
    rules = Rules(len(problem.loadings), movable, _small_sd(problem, nested.fit), len(problem.layers[-1]) == 1)
    owner, found = _explore(problem, best.fit, chosen, nodes, rules)
    refined = refine(problem, found, nodes, rules.take(owner), owner, best.fit.value)
    top = best_of(owner, refined.fit.value)
    top = top[_improves(problem, refined.fit.take(top), best.fit.take(owner[top]))]
    best.fit.put(owner[top], refined.fit.take(top))
    best.nodes[owner[top]], best.settled[owner[top]] = refined.nodes[top], refined.settled[top]
    return best


def climb(problem: Problem, starts: Point, nodes: int | None, rules: Rules) -> Fit:
    """To the nearest maximum, roughly, with the first number of nodes."""
    return maximise(partial(marginal, problem, nodes or first_nodes(problem)), starts, rules, ROUGH)


def refine(problem: Problem, fit: Fit, nodes: int | None, rules: Rules, owner: Ints, to_beat: Floats) -> Maximum:
    """Double the nodes and climb on, until that changes neither an estimate nor its standard error.

    Fits with the same `owner` compete: one that repeats another, or falls well behind, is dropped.
    """
    first = nodes or first_nodes(problem)
    used, settled = np.full(len(owner), first), np.zeros(len(owner), dtype=bool)
    for doubling in range(1, DOUBLINGS[problem.dimensions] + 1):
        fit.value[~settled & _beaten(fit, rules.loadings, owner, to_beat)] = -np.inf
        if not len(active := np.flatnonzero(~settled & (fit.value > -np.inf))):
            break
        old, used[active] = fit.take(active), first << doubling
        # A constrained fit is wanted only for its value, which is reached long before the estimates are.
        tolerance = PRECISE if rules.free is None else PRECISE_IN_VALUE
        new = maximise(partial(marginal, problem, first << doubling), old.point(), rules.take(active), tolerance)
        escaped = (largest_sd(old, rules.loadings) >= LARGEST_SD) & (doubling > 1)
        settled[active] = escaped | (new.converged & _agree(old, new, len(problem.fixed), rules.free is None))
        fit.put(active, new)
    return Maximum(fit, used, settled)


def best_of(owner: Ints, values: Floats) -> Ints:
    """For each distinct owner, the place of its highest value."""
    order = np.lexsort((-np.nan_to_num(values, nan=-1e300, neginf=-np.inf), owner))
    return order[np.diff(owner[order], prepend=-1) > 0]


def pad_free(free: Floats, size: int) -> Floats:
    """The projection with further parameters, all of which may move."""
    padded = np.tile(np.eye(size), (len(free), 1, 1))
    padded[:, : free.shape[1], : free.shape[1]] = free
    return padded


def first_nodes(problem: Problem) -> int:
    """With people's intercepts every node is a whole further integral, so the doubling starts lower."""
    personal = any(loading.dimension == 0 for loading in problem.loadings)
    return FIRST_NODES[0 if personal else problem.dimensions]


def _improves(problem: Problem, found: Fit, nested: Fit) -> Bools:
    """A covariance with a source that does vary has no boundary at zero: however small, it belongs in the Hessian."""
    added = len(problem.layers[-1])
    higher = (found.value > nested.value + TIE) & (np.abs(found.shared[:, -added:]).max(axis=1) > LEAST_LOADING)
    correlated = (added > 1) & problem.factor(nested.shared).any(axis=(1, 2))
    return higher | (correlated & found.converged & (found.value > nested.value - LEVEL_WITHIN))


def _beaten(fit: Fit, loadings: int, owner: Ints, to_beat: Floats) -> Bools:
    """The fits that repeat their owner's best, or trail it by more than further nodes and steps could make up."""
    top = best_of(owner, fit.value)
    leader, sizes = top[np.searchsorted(owner[top], owner)], np.abs(fit.shared)
    repeated = (leader != np.arange(len(owner))) & (np.abs(sizes - sizes[leader]).max(axis=1) < SAME_MAXIMUM)
    margin = MAY_GAIN * (1 + largest_sd(fit, loadings)) * np.sqrt(fit.groups.sizes)
    hopeless = fit.value < fit.value[leader] - HOPELESS * margin
    behind = (fit.decrement < ROUGH) & (fit.value < np.maximum(fit.value[leader], to_beat[owner]) - margin)
    return repeated | hopeless | behind


def _agree(old: Fit, new: Fit, fixed: int, with_errors: bool) -> Bools:
    change = np.abs(new.value - old.value)
    if not with_errors:
        return change < SETTLED_VALUE_ALONE
    before, after = (np.sqrt(np.diagonal(fit.covariance, axis1=1, axis2=2)[:, :fixed]) for fit in (old, new))
    moved = np.abs(new.shared - old.shared)[:, :fixed]
    steady = (moved < SETTLED_ESTIMATE * after) & (np.abs(after - before) < SETTLED_ERROR * after)
    return (change < SETTLED_VALUE) & steady.all(axis=1)


def _small_sd(problem: Problem, nested: Fit) -> Floats:
    """Half the standard error of the most precise study: smaller standard deviations change the likelihood little."""
    column, dimension = problem.layers[-1][0]
    if not dimension:
        return np.full(len(nested.analyses), SMALL_PERSONAL_SD)
    place = problem.fixed.index(column)
    return 0.5 / np.sqrt(np.maximum(nested.groups.max(nested.study_information[:, place, place]), 1))


def _explore(problem: Problem, nested: Fit, chosen: Ints, nodes: int | None, rules: Rules) -> tuple[Ints, Fit]:
    """Come down from a large standard deviation, then look for the maxima that this can miss.

    A precise study may make another maximum further in. With few studies, two sources of variation may each explain
    the data alone. A correlation is tried with either sign.
    """
    assert rules.small_sd is not None
    place, few = problem.size - len(problem.layers[-1]), nested.groups.sizes <= FEW_STUDIES
    correlations = (0.0,) if rules.may_vanish else USUAL_CORRELATIONS
    between_studies = problem.layers[-1][0].dimension > 0
    large = LARGE_SD if between_studies else LARGE_SD / 2
    restarts = [Restart(chosen, large, correlation) for correlation in correlations]
    if problem.dimensions > 1:
        restarts += [
            Restart(chosen[few[chosen]], large, correlation, earlier_share=0.1) for correlation in correlations
        ]
    if not rules.may_vanish:
        restarts += [Restart(chosen[few[chosen]], large / 3, correlation) for correlation in EXTREME_CORRELATIONS]
    owner, starts = _starts(problem, nested, restarts)
    outer = climb(problem, starts, nodes, rules.take(owner))
    sd = np.linalg.norm(outer.shared[:, place:], axis=1)
    far = (outer.value > -np.inf) & (sd > FAR_OUT * rules.small_sd[owner]) & between_studies
    if not len(again := np.unique(owner[far])):
        return owner, outer
    more, starts = _starts(problem, nested, [Restart(again, 2 * rules.small_sd[again])])
    return np.concatenate([owner, more]), outer.joined(climb(problem, starts, nodes, rules.take(more)))


def _starts(problem: Problem, nested: Fit, restarts: Sequence[Restart]) -> tuple[Ints, Point]:
    """The starting points of all the restarts, and the analysis to which each belongs."""
    columns = zip(*(np.broadcast_arrays(*restart) for restart in restarts), strict=True)
    owner, sd, correlation, kept = map(np.concatenate, columns)
    start, added = nested.point().take(owner), len(problem.layers[-1])
    earlier = start.shared[:, len(problem.fixed) : -added]
    earlier[:] = np.copysign(np.clip(np.abs(earlier) * kept[:, None], LEAST_START, GREATEST_START), earlier)
    start.shared[:, -added:] = (correlation * sd)[:, None]
    start.shared[:, -added] = sd * np.sqrt(1 - correlation**2)
    start.modes[kept[start.groups.index] < 1] = 0
    return owner, start


def widen(fit: Fit, problem: Problem) -> Fit:
    """A fit of the nested problem, as a fit of the whole one whose last loadings are held at zero."""
    more, none = (0, len(problem.layers[-1])), (0, 0)
    wide = replace(
        fit,
        shared=np.pad(fit.shared, (none, more)),
        shared_step=np.pad(fit.shared_step, (none, more)),
        modes=np.pad(fit.modes, (none, (0, problem.dimensions - fit.modes.shape[1]))),
        information=pad_free(fit.information, problem.size),
        coupling=np.pad(fit.coupling, (none, none, more)),
        study_gradient=np.pad(fit.study_gradient, (none, more)),
        study_information=np.pad(fit.study_information, (none, more, more)),
    )
    return wide.take(np.arange(len(fit.analyses)))
