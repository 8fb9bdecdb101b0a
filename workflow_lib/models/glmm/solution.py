"""Fit a structure to counts, and decide which analyses have an answer."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from workflow_lib.core.numerics.groups import Bools, Floats, Ints, Texts
from workflow_lib.models.glmm import search
from workflow_lib.models.glmm.counts import CONTROL_CODE, WITH_TAU2, Counts
from workflow_lib.models.glmm.discrete import FARTHEST, Mixture, fit_mixtures
from workflow_lib.models.glmm.newton import LARGEST_SD, QUADRATURE_ERROR, Fit, largest_sd
from workflow_lib.models.glmm.problem import Point, Problem
from workflow_lib.models.methods.glmm import Glmm

SINGULAR = "The data cannot tell the model's coefficients apart. Use fewer moderators or covariates."
INFINITE_VARIANCE = (
    f"The likelihood still rises where a random effect's standard deviation passes {LARGEST_SD:g}, as when each study "
    "has an empty cell and they point both ways. Use structure: common."
)
INFINITE_POINT = (
    "A mass point is at infinity, because of studies with an empty cell, so the effects have no mean. "
    "Use fewer `points`, or a normal distribution."
)
NO_INFORMATION = 1e-9  # in standardised units; less than this is rounding error
ILL_CONDITIONED = 1e-13  # the smallest eigenvalue's share of the largest, below which its digits are noise
LEAST_TAU2 = 1e-12  # a smaller one is zero but for rounding


@dataclass(frozen=True)
class Setup:
    """A model and its counts. `back` turns the fitted coefficients into those of the `terms`, (analyses, terms, terms).

    The terms are those of the effect, then of the covariates; several outcomes share them.
    """

    counts: Counts
    model: Glmm
    structure: str
    terms: list[str]
    back: Floats
    refusal: Texts

    @property
    def control_code(self) -> float:
        """The coding is a choice only for `fixed_study`: elsewhere it is set, or changes nothing."""
        return CONTROL_CODE[self.model.coding if self.structure == "fixed_study" else "half"]

    @property
    def random(self) -> bool:
        return self.structure in WITH_TAU2

    @cached_property
    def problem(self) -> Problem:
        return self.counts.problem(self.structure, self.control_code)

    def contrasts(self, outcome: int = 0) -> Floats:
        """One outcome's terms as combinations of the fixed coefficients, (analyses, terms, fixed)."""
        contrasts = np.zeros((*self.back.shape[:2], len(self.problem.fixed)))
        contrasts[:, :, outcome + self.counts.outcomes * np.arange(len(self.terms))] = self.back
        return contrasts


@dataclass(frozen=True)
class Solution:
    """`plain` and `top` hold the analyses with an answer, and `unbounded` those with a coefficient at infinity.

    The other arrays have a row for every analysis. One with neither a refusal nor coefficients has failed.
    """

    setup: Setup
    refusal: Texts
    unbounded: Fit
    plain: Fit
    top: search.Maximum
    mixtures: list[Mixture]
    coefficients: Floats
    covariance: Floats
    tau2: Floats

    def spread(self, values: Floats, analyses: Ints | None = None) -> Floats:
        """Values of the analyses with an answer (or of those named), with NaN for the others."""
        return spread(values, self.plain.analyses if analyses is None else analyses, len(self.refusal))

    def terms(self, outcome: int = 0) -> tuple[Floats, Floats]:
        """One outcome's estimates and their covariance."""
        contrasts = self.setup.contrasts(outcome)
        return (contrasts @ self.coefficients[..., None])[..., 0], contrasts @ self.covariance @ contrasts.mT


def spread(values: Floats, places: Ints, count: int) -> Floats:
    full = np.full((count, *values.shape[1:]), np.nan)
    full[places] = values
    return full


def solve(setup: Setup) -> Solution:
    """Fit without random effects, set aside the analyses that have no finite maximum, and search on in the rest."""
    problem, refusal, count = setup.problem, setup.refusal.copy(), len(setup.refusal)
    plain, unbounded, singular = plain_fits(problem, setup.counts.start(problem, np.flatnonzero(refusal == "")))
    refusal[singular], refusal[unbounded.analyses] = SINGULAR, _why_unbounded(setup, unbounded)
    if setup.model.distribution == "discrete":
        return _solve_discrete(setup, refusal, unbounded, plain)
    top = search.search(problem, plain, setup.model.nodes)
    top, infinite = _against_infinity(setup, top)
    refusal[plain.analyses[infinite]] = INFINITE_VARIANCE
    answered = np.flatnonzero(~infinite & top.settled & top.fit.converged)
    plain, top, size = plain.take(answered), top.take(answered), len(problem.fixed)
    tau2 = (problem.factor(top.fit.shared)[:, : setup.counts.outcomes] ** 2).sum(axis=2)
    tau2[tau2 < LEAST_TAU2] = 0
    found = top.fit.shared[:, :size], top.fit.covariance[:, :size, :size], tau2
    return Solution(setup, refusal, unbounded, plain, top, [], *(spread(x, plain.analyses, count) for x in found))


class PlainFits(NamedTuple):
    """Fits without random effects: those at a finite maximum, those with none, and the analyses that are singular."""

    finite: Fit
    unbounded: Fit
    singular: Ints


def plain_fits(problem: Problem, start: Point) -> PlainFits:
    plain = search.fit_plain(problem, start)
    plain = search.fit_plain(problem, plain.point())  # for the Hessian after the last step
    escaped = search.escaping(plain).any(axis=1)
    singular = _is_singular(plain) & ~escaped
    finite = plain.converged & ~escaped & ~singular
    return PlainFits(plain.take(np.flatnonzero(finite)), plain.take(np.flatnonzero(escaped)), plain.analyses[singular])


def _solve_discrete(setup: Setup, refusal: Texts, unbounded: Fit, plain: Fit) -> Solution:
    count, size = len(refusal), len(setup.problem.fixed)
    coefficients, covariance, tau2 = (np.full((count, *shape), np.nan) for shape in ((size,), (size, size), (1,)))
    common, mixtures = spread(plain.shared[:, :1], plain.analyses, count), []
    for mixture in fit_mixtures(setup.problem, plain, setup.model.points):
        at = mixture.fit.analyses
        distance = mixture.locations - common[at]
        locations = np.where(np.abs(distance) > FARTHEST, np.copysign(np.inf, distance), mixture.locations)
        infinite = np.isinf(locations).any(axis=1)
        refusal[at[infinite]] = INFINITE_POINT
        good = ~infinite & mixture.fit.converged
        coefficients[at[good]], covariance[at[good]] = mixture.coefficients[good], mixture.covariance[good]
        tau2[at[good], 0] = mixture.variance[good]
        mixtures.append(replace(mixture, locations=locations))
    plain = plain.take(np.flatnonzero(np.isfinite(tau2[plain.analyses, 0])))
    top = search.search(replace(setup.problem, layers=()), plain)
    return Solution(setup, refusal, unbounded, plain, top, mixtures, coefficients, covariance, tau2)


def _is_singular(plain: Fit) -> Bools:
    if plain.shared.shape[1] == 1:
        return plain.information[:, 0, 0] < NO_INFORMATION
    values = np.linalg.eigvalsh(np.nan_to_num(plain.information))
    return values[:, 0] < NO_INFORMATION + ILL_CONDITIONED * values[:, -1]


def _why_unbounded(setup: Setup, unbounded: Fit) -> list[str]:
    signs = search.escape_signs(unbounded, setup.contrasts()[unbounded.analyses])
    if len(setup.terms) > 1:
        reason = "The likelihood is highest with {} at infinity: empty cells leave it unbounded. Simplify the model."
        return [reason.format(" and ".join(np.array(setup.terms)[sign != 0]) or "a coefficient") for sign in signs]
    if setup.counts.treated is None:
        lacking = ("No study has an event", "Everyone in every study has the event")
    elif setup.counts.binomial:
        either = "Every study has no events in its {} arm, or only events in its {} arm"
        lacking = (either.format("treated", "control"), either.format("control", "treated"))
    else:
        lacking = ("No treated arm has an event", "No control arm has an event")
    ends = ("zero", "1" if setup.counts.treated is None else "infinity")
    reasons = [f"{lack}, so the likelihood is highest at {end}." for lack, end in zip(lacking, ends, strict=True)]
    return [reasons[int(rising)] for rising in signs[:, 0] > 0]


def _against_infinity(setup: Setup, top: search.Maximum) -> tuple[search.Maximum, Bools]:
    """The fits, and which of them an infinite variance beats. If τ² = 0 does as well as infinity, it is taken."""
    infinite = largest_sd(top.fit, len(setup.problem.loadings)) >= LARGEST_SD
    if top.nested is None or setup.problem.dimensions != 1 or len(setup.terms) > 1:
        return top, infinite
    limit = _limit(setup, top.fit)
    flat = np.flatnonzero((top.fit.value < limit + QUADRATURE_ERROR) & (top.nested.fit.value > limit - search.TIE))
    top.fit.put(flat, search.widen(top.nested.fit.take(flat), setup.problem))
    top.nodes[flat], top.settled[flat] = top.nested.nodes[flat], top.nested.settled[flat]
    infinite |= top.fit.value < limit + search.LEVEL_WITHIN
    infinite[flat] = False
    return top, infinite


def _limit(setup: Setup, fit: Fit) -> Floats:
    """The log-likelihood as τ grows without bound, where each study's effect is +∞ with one probability, or else -∞.

    It is finite only if an infinite effect fits every study perfectly.
    """
    counts = setup.counts
    empty, full = counts.events == 0, (counts.events == counts.size) & counts.binomial
    treated = np.ones(len(empty), dtype=bool) if counts.treated is None else counts.treated == 1

    def throughout(in_treated: Bools | bool, in_control: Bools | bool) -> Bools:
        return ~counts.studies.any(~np.where(treated, in_treated, in_control))[fit.studies]

    if setup.structure == "conditional":
        up, down = throughout(full, True) | throughout(True, empty), throughout(empty, True) | throughout(True, full)
    elif setup.control_code == 0:
        up, down = throughout(full, True), throughout(empty, True)
    else:
        up, down = throughout(full, empty), throughout(empty, full)
    ups, downs, k = fit.groups.count(up), fit.groups.count(down), fit.groups.sizes
    limit = sum(n * np.log(np.maximum(n, 1) / k) for n in (ups, downs))
    return np.where(ups + downs == k, limit, -np.inf)
