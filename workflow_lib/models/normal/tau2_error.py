"""The large-sample variance of each estimator of τ² (Viechtbauer 2005).

ML and REML have the inverse of their information. A moment estimator is a multiple of a weighted sum of squared
residuals y'Py, whose variance is 2 tr(PΣPΣ), where Σ = diag(v + τ²) and P = W − WX(X'WX)⁻¹X'W for its weights W.
"""

import numpy as np

from workflow_lib.core.numerics.groups import Floats
from workflow_lib.models.normal.least_squares import Problem, Solution, dot
from workflow_lib.models.normal.tau2 import crude_variance


def variance_of_tau2(problem: Problem, tau2: Floats, estimator: str) -> Floats:
    """In the problem's units, at the estimates `tau2`; NaN for an estimator that has no formula here."""
    total = np.where(np.isfinite(problem.v), problem.v + tau2, 0)
    match estimator:
        case "REML":
            return 2 / _squared_trace(problem.at(tau2), np.ones_like(total))
        case "ML":
            weights = problem.at(tau2).weights
            return 2 / dot(weights, weights)
        case "EB" | "PM":
            return 2 * problem.k**2 / problem.df / problem.at(tau2).norms[0] ** 2
        case "DL":
            fit = problem.at(0.0)
            multiple = 1 / fit.trace_p()
        case "HS":
            fit = problem.at(0.0)
            multiple = 1 / fit.norms[0]
        case "HE":
            fit, multiple = problem.unweighted(), 1 / problem.df
        case "SJ":
            start = crude_variance(problem)
            fit, multiple = problem.at(start), start / problem.df
        case _:
            return np.full(len(tau2), np.nan)
    return 2 * multiple**2 * _squared_trace(fit, total)


def _squared_trace(fit: Solution, diagonal: Floats) -> Floats:
    """tr(PDPD) for a diagonal D, from the fit's orthogonal basis."""
    weighted = fit.weights * diagonal
    trace = dot(weighted**2, 1 - 2 * fit.weights * fit.fitted_variance())
    basis = [np.ones_like(weighted), *fit.basis] if fit.intercept else fit.basis
    columns = list(zip(basis, fit.column_norms, strict=True))
    for first, first_norm in columns:
        for second, second_norm in columns:
            trace += dot(fit.weights * weighted * first, second) ** 2 / (first_norm * second_norm)
    return np.maximum(trace, 0)
