"""What a fitted network says of each pair of treatments, of their order, and of its own consistency."""

import numpy as np
import pandas as pd
from scipy import special

from workflow_lib.core.numerics.distributions import critical_value, two_sided_p
from workflow_lib.core.numerics.groups import Floats, Ints
from workflow_lib.core.tables import Tables, stack
from workflow_lib.models.multivariate.likelihood import inverse_root
from workflow_lib.models.multivariate.tables import Fitted
from workflow_lib.models.network.contrasts import Contrasts
from workflow_lib.models.summary import interval, prediction_interval

# Where the direct evidence is all but this share of the whole, the rest is rounding error.
NO_INDIRECT_BELOW = 1e-6
# By the key `better`. An analysis without a direction is not ranked.
_SIGN_OF_BENEFIT = {"higher": 1, "lower": -1, None: 0}


def comparison_tables(fitted: Fitted, contrasts: Contrasts, others: Ints, tau2: Floats) -> Tables:
    """`others` are each analysis's treatments but its reference. `tau2` is NaN without random effects."""
    settings, count = fitted.evidence.settings, others.shape[1] + 1
    estimate, se = _all_pairs(fitted, others)
    tables = {"comparisons": _comparisons(fitted, contrasts, estimate, se, tau2)}
    signs = np.array([_SIGN_OF_BENEFIT[settings.better_in(name)] for name in fitted.evidence.analyses])
    if signs.any():
        with np.errstate(invalid="ignore"):
            chance = special.ndtr(signs[:, None, None] * estimate / se)
        p_score = np.where(np.eye(count, dtype=bool), 0, chance).sum(axis=2) / (count - 1)
        ranking = pd.DataFrame(
            {
                "analysis": fitted.evidence.analyses.repeat(count),
                "term": contrasts.names,
                "k": np.bincount(contrasts.treatment),
                "p_score": p_score.ravel(),
            }
        )
        order = np.lexsort([-p_score.ravel(), contrasts.treatments.index])
        tables["ranking"] = ranking.iloc[order[(fitted.ok & (signs != 0)).repeat(count)]]
    return tables


def _all_pairs(fitted: Fitted, others: Ints) -> tuple[Floats, Floats]:
    """Each treatment less each other, and its standard error: (analyses, treatments, treatments)."""
    spread, solution = np.eye(others.shape[1] + 1)[others], fitted.fit.solution
    effects, covariance = solution.coefficients[:, None] @ spread, spread.mT @ solution.covariance @ spread
    own = np.einsum("aii->ai", covariance)
    return effects.mT - effects, np.sqrt(np.maximum(own[:, :, None] + own[:, None] - (covariance + covariance.mT), 0))


def _comparisons(fitted: Fitted, contrasts: Contrasts, estimates: Floats, errors: Floats, tau2: Floats) -> pd.DataFrame:
    """The indirect evidence is what the network has beyond the direct (Dias et al. 2010)."""
    evidence, count = fitted.evidence, estimates.shape[1]
    scale, level = evidence.scale, evidence.settings.level
    analysis, i, j = np.nonzero(fitted.ok[:, None, None] & ~np.eye(count, dtype=bool))
    estimate, se = estimates[analysis, i, j], errors[analysis, i, j]
    weight = 1 / (contrasts.pairs.variance + np.nan_to_num(tau2)[contrasts.treatments.index[contrasts.first]])
    cell = contrasts.first * count + contrasts.treatments.position[contrasts.second]
    k, total, weighted = (
        np.bincount(cell, values, estimates.size).reshape(estimates.shape)[analysis, i, j]
        for values in (None, weight, weight * contrasts.pairs.estimate)
    )
    total = np.where(k > 0, total, np.nan)
    direct, direct_se, share = weighted / total, total**-0.5, np.minimum(se**2 * total, 1)
    rest = np.where(1 - share > NO_INDIRECT_BELOW, 1 - share, np.nan)
    indirect, indirect_se = (estimate - share * direct) / rest, se / np.sqrt(rest)
    names = contrasts.names.reshape(-1, count)
    columns = interval(estimate, se, scale, level) | prediction_interval(estimate, se, tau2[analysis], scale, level)
    del columns["df"]
    for prefix, value, error in (("direct", direct, direct_se), ("indirect", indirect, indirect_se)):
        margin = critical_value(level) * error
        printed = scale.printed(np.array([value, value - margin, value + margin]))
        parts = {"estimate": value, "se": error, "effect": printed[0], "lower": printed[1], "upper": printed[2]}
        columns |= {f"{prefix}_{name}": values for name, values in parts.items()}
    return pd.DataFrame(
        {
            "analysis": evidence.analyses.take(analysis),
            "term": names[analysis, i] + " vs " + names[analysis, j],
            "treatment": names[analysis, i],
            "against": names[analysis, j],
            "k": k,
            **columns,
            "direct_share": np.nan_to_num(share),
            "inconsistency_p": two_sided_p((direct - indirect) / np.hypot(direct_se, indirect_se)),
        }
    )


def split_of_q(fitted: Fitted, contrasts: Contrasts) -> pd.DataFrame:
    """Q within designs, which are sets of treatments, and between them (Krahn et al. 2013)."""
    count = len(contrasts.groups)
    within, df = np.zeros(count), np.zeros(count)
    for at, covariance in contrasts.sampling:
        analysis, size = contrasts.groups.index[at[:, 0]], at.shape[1]
        arms = np.column_stack([contrasts.baseline[at[:, 0]], contrasts.later[at]])
        _, first, design = np.unique(contrasts.treatment[arms], axis=0, return_index=True, return_inverse=True)
        root = inverse_root(covariance)[0]
        white = root @ contrasts.y[at, None]
        information, score = np.zeros((len(first), size, size)), np.zeros((len(first), size, 1))
        np.add.at(information, design.ravel(), root.mT @ root)
        np.add.at(score, design.ravel(), root.mT @ white)
        pooled = inverse_root(information)[0]
        residuals = white - root @ (pooled.mT @ pooled @ score)[design.ravel()]
        within += np.bincount(analysis, (residuals**2).sum(axis=(1, 2)), count)
        df += size * (np.bincount(analysis, minlength=count) - np.bincount(analysis[first], minlength=count))
    between = np.maximum(fitted.problem.common.q - within, 0)
    return stack(
        [
            fitted.chi2_rows("within_designs", within, df),
            fitted.chi2_rows("between_designs", between, fitted.problem.df - df),
        ]
    )
