"""Permutation tests (Follmann and Proschan 1999; Higgins and Thompson 2004)."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice, permutations, product
from math import factorial
from zlib import crc32

import numpy as np
import pandas as pd

from workflow_lib.core.measures import MEASURES
from workflow_lib.core.numerics.groups import Floats, Groups
from workflow_lib.core.tables import Tables
from workflow_lib.diagnostics import withheld
from workflow_lib.diagnostics.fitted import FittedModel, name_order
from workflow_lib.diagnostics.refits import ROWS_AT_ONCE
from workflow_lib.models.inverse_variance import estimator_and_test
from workflow_lib.models.methods.pooling import Common, Random
from workflow_lib.models.normal.fit import fit_normal
from workflow_lib.models.normal.inference import infer

# Statistics that differ by less than this fraction differ only by the fit's rounding, and count as equal.
TIED_WITHIN = 1e-8


@dataclass(frozen=True)
class PermutationTest:
    """Wald χ² statistics and their p: of the effect without moderators; else of all slopes, and then of each."""

    statistic: Floats
    p: Floats
    arrangements: int
    exact: bool


def permutation_test(
    y: Floats, v: Floats, x: Floats, estimator: str, test: str, draws: int, random: np.random.Generator
) -> PermutationTest:
    """Shuffle the moderators among the studies or, if there are none, the signs of the estimates.

    Every arrangement is used if there are no more than `draws`. Otherwise the observed one counts as a further draw.
    `y`, `v` and `x` are one analysis's estimates, variances and design; each arrangement is fitted with the τ²
    `estimator` and the `test` (Follmann and Proschan 1999; Higgins and Thompson 2004).
    """
    k, signs = len(y), x.shape[1] == 1
    # The caps keep the count small to compute; 2⁶⁴ and 21! exceed any number of draws.
    possible = 2 ** min(k, 64) if signs else factorial(min(k, 21))
    exact = possible <= draws
    observed = _statistics(y, v, x, 1, estimator, test)[0]
    extreme = np.zeros(len(observed))
    for drawn in _every(k, signs) if exact else _drawn(k, signs, draws, random):
        count = len(drawn)
        estimates = (y * drawn).ravel() if signs else np.tile(y, count)
        design = np.ones((count * k, 1)) if signs else x[drawn.ravel()]
        found = _statistics(estimates, np.tile(v, count), design, count, estimator, test)
        # An arrangement without a statistic is one that fits exactly, and so counts as extreme.
        extreme += (~(found < observed * (1 - TIED_WITHIN))).sum(axis=0)
    p = extreme / possible if exact else (extreme + 1) / (draws + 1)
    return PermutationTest(observed, p, min(possible, draws), exact)


def _statistics(y: Floats, v: Floats, x: Floats, count: int, estimator: str, test: str) -> Floats:
    fit = fit_normal(y, v, Groups.of(np.full(count, len(y) // count)), x, estimator)
    chi2 = (fit.coefficients / fit.se) ** 2
    if x.shape[1] > 1:
        chi2[:, 0] = fit.q_moderators
    return chi2 / infer(fit, test).factor[:, None]


def _every(k: int, signs: bool) -> Iterator[np.ndarray]:
    arrangements = product((1, -1), repeat=k) if signs else permutations(range(k))
    while batch := list(islice(arrangements, ROWS_AT_ONCE // k)):
        yield np.array(batch)


def _drawn(k: int, signs: bool, draws: int, random: np.random.Generator) -> Iterator[np.ndarray]:
    step = max(ROWS_AT_ONCE // k, 1)
    for done in range(0, draws, step):
        uniform = random.random((min(step, draws - done), k))
        yield np.where(uniform < 0.5, 1, -1) if signs else uniform.argsort(axis=1)


def permutation_tests(fitted: FittedModel) -> Tables:
    model = fitted.model
    if not isinstance(model, Common | Random) or not model.permutations:
        return {}
    if not fitted.moderated and not MEASURES[fitted.evidence.measure].comparative:
        return {"remarks": withheld.NOTHING_TO_PERMUTE.about(fitted.evidence.per_analysis())}
    rows = []
    estimator, test = estimator_and_test(model)
    for pooled in fitted.regressions:
        evidence, y, v, slopes = pooled.evidence, pooled.y, pooled.v, pooled.design.terms[1:]
        order = np.lexsort((name_order(evidence), evidence.groups.index))
        for analysis, at in zip(evidence.analyses, np.split(order, evidence.groups.starts[1:]), strict=True):
            random = np.random.default_rng([model.seed, crc32(analysis.encode())])
            found = permutation_test(y[at], v[at], pooled.x[at], estimator, test, model.permutations, random)
            if found.exact:
                note = f"Exact: all {found.arrangements} arrangements."
            else:
                note = f"{found.arrangements} random arrangements, seed {model.seed}."
            terms = ["", *slopes] if slopes else ["effect"]
            rows += [(analysis, *row, note) for row in zip(terms, found.statistic, found.p, strict=True)]
    return {
        "tests": pd.DataFrame(rows, columns=["analysis", "term", "statistic", "p", "note"]).assign(test="permutation")
    }
