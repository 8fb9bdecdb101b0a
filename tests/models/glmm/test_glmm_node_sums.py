"""The quick forms of the quadrature and of Newton's step give what the general ones do."""

from dataclasses import replace

import numpy as np
import pytest

from workflow_lib.core.numerics.groups import Groups
from workflow_lib.models.glmm import quadrature
from workflow_lib.models.glmm.counts import Counts
from workflow_lib.models.glmm.newton import inverse

STUDIES = 12


def trials(structure, binomial):
    """A problem whose analyses have one study each, with a moderator, and a point in it."""
    rng = np.random.default_rng(1)
    size = rng.integers(5, 200, 2 * STUDIES).astype(float)
    events = rng.binomial(size.astype(int), 0.1).astype(float)
    x = np.repeat(np.column_stack([np.ones(STUDIES), rng.normal(size=STUDIES)]), 2, axis=0)
    groups = Groups.of(np.full(STUDIES, 2)), Groups.of(np.ones(STUDIES))
    counts = Counts(events, size, np.tile([1.0, 0.0], STUDIES), *groups, binomial, x, x[:, :0])
    problem = counts.problem(structure)
    start = counts.start(problem, np.arange(STUDIES))
    shared = np.hstack([start.shared, rng.uniform(0.2, 1, (STUDIES, len(problem.loadings)))])
    return problem, replace(start, shared=shared, modes=np.zeros((STUDIES, problem.dimensions)))


@pytest.mark.parametrize("binomial", [True, False])
@pytest.mark.parametrize("structure", ["fixed_study", "bivariate", "conditional"])
def test_sums_by_arm_are_those_by_study_and_do_not_depend_on_the_batch(structure, binomial, monkeypatch):
    problem, point = trials(structure, binomial)
    by_arm = quadrature.marginal(problem, 10, point)
    for study in range(STUDIES):
        alone = quadrature.marginal(problem, 10, point.take(np.array([study])))
        for own, together in zip(alone, by_arm, strict=True):
            np.testing.assert_array_equal(own[0], together[study])
    monkeypatch.setattr(quadrature, "FEW_POINTS", 0)
    for general, quick in zip(quadrature.marginal(problem, 10, point), by_arm, strict=True):
        np.testing.assert_allclose(quick, general, rtol=1e-9, atol=1e-11)


@pytest.mark.parametrize("entries", [(2, 1, 3), (3, -1, 2), (2, 1, 2), (2, 0, 2), (1e-6, 1e-2, 1e9)])
def test_inverse_of_two_by_two(entries):
    a, b, c = entries
    matrix = np.array([[[a, b], [b, c]]], dtype=float)
    np.testing.assert_allclose(inverse(matrix), np.array([[[c, -b], [-b, a]]]) / (a * c - b * b), rtol=1e-12)
