"""The tables that every use of the multivariate model has."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from workflow_lib.core.evidence import Evidence
from workflow_lib.core.numerics.distributions import chi2_p, joint_test
from workflow_lib.core.numerics.groups import Bools, Floats, Ints, Texts
from workflow_lib.core.tables import Tables, stack
from workflow_lib.models.likelihoods import likelihood_rows
from workflow_lib.models.multivariate.fit import Fit, Problem
from workflow_lib.models.multivariate.likelihood import inverse_root
from workflow_lib.models.summary import interval, note_where, prediction_interval, summary_rows, test_rows


@dataclass(frozen=True)
class Fitted:
    """A fit to the analyses of `evidence`, of which those with a `refusal` have no result.

    terms: the coefficients' names, (analyses, terms). The first `intercepts` are effects, and the rest slopes.
    names: the components' names, (analyses, components).
    df: each coefficient's degrees of freedom; NaN for z.
    """

    evidence: Evidence
    fit: Fit
    estimator: str
    refusal: Texts
    terms: Texts
    intercepts: int
    names: Texts
    df: Floats | float = np.nan

    @property
    def problem(self) -> Problem:
        return self.fit.problem

    @property
    def moderated(self) -> bool:
        return self.terms.shape[1] > self.intercepts

    @cached_property
    def ok(self) -> Bools:
        return (self.refusal == "") & ~np.isnan(self.fit.solution.q)

    @cached_property
    def limits(self) -> Floats:
        return self.fit.limits(self.evidence.settings.level)

    def summary(self, k: Ints, note: Texts, against: Texts | None = None, **columns: Any) -> pd.DataFrame:
        """`k` and each of `columns` is for each analysis, or for each analysis and intercept, whose slopes share it.

        An analysis without a result has the one term `effect`.
        """
        evidence, level, solution = self.evidence, self.evidence.settings.level, self.fit.solution
        df, parts = np.broadcast_to(self.df, self.terms.shape), []
        for j in range(self.terms.shape[1]):
            own = {name: _of_intercept(values, j % self.intercepts) for name, values in (columns | {"k": k}).items()}
            estimate, se = solution.coefficients[:, j], np.sqrt(solution.covariance[:, j, j])
            scale = evidence.scale_of(self.terms[0, j])
            numbers = interval(estimate, se, scale, level, df[:, j])
            if "tau2" in own and not self.moderated:
                numbers |= prediction_interval(estimate, se, own["tau2"], scale, level, df[:, j])
            parts.append(numbers | own)
        at, term = np.nonzero(self.ok[:, None] | (np.arange(self.terms.shape[1]) == 0))
        numbers = {name: np.array([part[name] for part in parts])[term, at] for name in parts[0]}
        # Each row passes for an analysis of its own, so that all the terms make one data frame.
        lines = replace(evidence, rows=pd.DataFrame({"analysis": pd.Categorical([], np.arange(len(at)))}))
        ok, sizes = self.ok[at], numbers.pop("k")
        rows = summary_rows(
            lines, np.where(ok, self.terms[at, term], "effect"), sizes, self.refusal[at], note[at], **numbers
        )
        texts = {"test": np.where(ok, np.where(np.isnan(df[at, term]), "z", "t"), "")}
        if against is not None:
            texts["against"] = np.where(ok, against[at], "")
        return rows.assign(analysis=evidence.analyses.take(at), **texts)

    def details(self) -> Tables:
        tables = {"tests": self._tests(), "likelihood": self._likelihood()}
        return tables if self.estimator == "none" else tables | {"variance_components": self._components()}

    def chi2_rows(self, name: str, statistic: Floats, df: Floats) -> pd.DataFrame:
        return test_rows(self.evidence, name, statistic, df, chi2_p(statistic, df))[self.ok & (df > 0)]

    def _tests(self) -> pd.DataFrame:
        if not self.moderated:
            return self.chi2_rows("heterogeneity", self.problem.common.q, self.problem.df)
        slopes, solution = slice(self.intercepts, None), self.fit.solution
        root, _ = inverse_root(solution.covariance[:, slopes, slopes])
        wald, count = ((root @ solution.coefficients[:, slopes, None]) ** 2).sum(axis=(1, 2)), root.shape[1]
        df = np.broadcast_to(self.df, self.terms.shape)[:, slopes].min(axis=1)
        statistic, p = joint_test(wald, count, df)
        joint = test_rows(self.evidence, "moderators", statistic, count, p, df2=df)[self.ok]
        return stack([self.chi2_rows("residual_heterogeneity", self.problem.common.q, self.problem.df), joint])

    def _likelihood(self) -> pd.DataFrame:
        """AIC is always from ML, because restricted likelihoods with different moderators cannot be compared."""
        problem, random = self.problem, self.ok & (self.problem.df > 0) & (self.estimator != "none")
        best = self.fit if self.estimator in ("ML", "none") else problem.fit("ML", random)
        full = np.where(self.ok, best.log_likelihood(restricted=False), np.nan)
        restricted = np.full(len(full), np.nan)
        if self.estimator in ("REML", "none"):
            restricted = self.fit.log_likelihood(restricted=True)
        parameters = self.terms.shape[1] + np.where(random, self.fit.informed.sum(axis=1), 0)
        return likelihood_rows(
            self.evidence, "estimates", problem.groups.sizes, parameters, full, restricted_log_likelihood=restricted
        )

    def _components(self) -> pd.DataFrame:
        rows, wanted = [], self.ok & (self.problem.df > 0)
        for at, component in enumerate(self.problem.structure.components()):
            estimate, (lower, upper) = self.fit.components[:, at], self.limits[:, at].T
            note = note_where(np.isnan(estimate), "A variance is zero, so the correlation is undefined.")
            note[np.isnan(lower + upper) & ~np.isnan(estimate)] = (
                "A limit was not found." if self.fit.search else "The interval needs tau2: REML or ML."
            )
            note[~self.fit.informed[:, at]] = (
                "No study has the outcomes that would show it."
                if component.between
                else "Each unit of the level above has just one of these, so that level's variance includes this one."
            )
            frame = self.evidence.per_analysis(component=self.names[:, at], estimate=estimate, lower=lower, upper=upper)
            rows.append(frame.assign(note=note)[wanted])
        return stack(rows)


def _of_intercept(values: np.ndarray, j: int) -> np.ndarray:
    return values if values.ndim == 1 else values[:, j]
