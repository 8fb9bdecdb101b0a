"""The `tests` rows of a solution."""

import numpy as np
import pandas as pd
from scipy import special

from workflow_lib.core.evidence import Evidence
from workflow_lib.core.numerics.distributions import chi2_p
from workflow_lib.core.numerics.groups import Floats, Ints
from workflow_lib.core.tables import stack
from workflow_lib.models.glmm.newton import inverse, variance_of
from workflow_lib.models.glmm.profile import restricted
from workflow_lib.models.glmm.search import Maximum, fit_plain, search
from workflow_lib.models.glmm.solution import Setup, Solution, spread
from workflow_lib.models.summary import heterogeneity_from_q, test_rows


def common_effect(setup: Setup, chosen: Ints) -> Maximum:
    """Equation 2.4, fitted to the informative studies."""
    problem = setup.counts.problem("common")
    plain = fit_plain(problem, setup.counts.start(problem, chosen, setup.counts.informative))
    return search(problem, plain, setup.model.nodes)


def interaction_test(solution: Solution) -> tuple[Floats, Floats]:
    """The likelihood-ratio statistic of 2.6 against 2.4, and its degrees of freedom, for counts in whole arms.

    Equation 2.6 fits those perfectly, so the statistic is the deviance of 2.4.
    """
    setup, count = solution.setup, len(solution.refusal)
    fit = solution.plain if setup.structure == "common" else common_effect(setup, solution.plain.analyses).fit
    df = (fit.groups.sizes - setup.counts.effects).astype(float)
    return spread(np.maximum(-2 * fit.value, 0), fit.analyses, count), spread(df, fit.analyses, count)


def tests_table(
    solution: Solution, outcome: int, evidence: Evidence, k: Ints, interaction: tuple[Floats, Floats]
) -> pd.DataFrame:
    setup, (q, df) = solution.setup, interaction
    slopes, normal = setup.counts.modifiers.shape[1] - 1, setup.model.distribution == "normal"
    name = "residual_heterogeneity" if slopes else "heterogeneity"
    note = "Likelihood ratio of the study by treatment interaction."
    if setup.counts.treated is None:
        note = "Deviance of the common model."
    rows = [test_rows(evidence, name, q, df, chi2_p(q, df), note, i2=heterogeneity_from_q(q, df)["i2"])]
    if slopes:
        rows.append(_wald(solution, outcome, evidence, k))
    if normal and (slopes or (setup.model.test == "profile" and setup.counts.treated is not None)):
        contrasts = setup.contrasts(outcome)[solution.plain.analyses, slice(1, slopes + 1) if slopes else slice(1)]
        null = restricted(setup.problem, solution.plain, contrasts, np.zeros(contrasts.shape[:2]), setup.model.nodes)
        ratio, tested = solution.spread(2 * np.maximum(solution.top.fit.value - null, 0)), contrasts.shape[1]
        name = "moderators_likelihood_ratio" if slopes else "effect_likelihood_ratio"
        rows.append(test_rows(evidence, name, ratio, tested, chi2_p(ratio, tested)))
    if normal and setup.random and setup.counts.outcomes == 1:
        several = (k > 1) & np.isfinite(solution.tau2[:, 0])
        rows.append(_variance_test(solution, evidence)[several])
    tests = stack(rows)
    return tests[tests["p"].notna()]


def _wald(solution: Solution, outcome: int, evidence: Evidence, k: Ints) -> pd.DataFrame:
    estimates, covariance = solution.terms(outcome)
    p, at = solution.setup.counts.modifiers.shape[1], solution.plain.analyses
    sd = np.sqrt(np.diagonal(covariance, axis1=1, axis2=2))[at, 1:p]
    z, correlations = estimates[at, 1:p] / sd, covariance[at, 1:p, 1:p] / sd[:, None] / sd[..., None]
    chi2 = solution.spread(variance_of(z, inverse(correlations)))
    if solution.setup.model.test != "t":
        return test_rows(evidence, "moderators", chi2, p - 1, chi2_p(chi2, p - 1))
    df2 = np.where(k > p, k - p, np.nan)
    return test_rows(evidence, "moderators", chi2 / (p - 1), p - 1, special.fdtrc(p - 1, df2, chi2 / (p - 1)), df2=df2)


def _variance_test(solution: Solution, evidence: Evidence) -> pd.DataFrame:
    """τ² = 0 is on the boundary, so the statistic is an equal mixture of two χ² (Self and Liang 1987)."""
    top, df = solution.top, len(solution.setup.problem.layers[-1])
    assert top.nested is not None
    ratio = solution.spread(2 * np.maximum(top.fit.value - top.nested.fit.value, 0))
    p = np.where(ratio == 0, 1, (chi2_p(ratio, df) + np.nan_to_num(chi2_p(ratio, df - 1))) / 2)
    return test_rows(evidence, "tau2_likelihood_ratio", ratio, df, p, f"An equal mixture of χ²({df - 1}) and χ²({df}).")
