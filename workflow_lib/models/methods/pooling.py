"""The inverse-variance methods."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from workflow_lib.config.base import Count, Test
from workflow_lib.config.sequential import Sequential
from workflow_lib.core.kinds import ROW_AN_ESTIMATE
from workflow_lib.models.methods.method import Method, Predicting, Profiled, Testable
from workflow_lib.models.methods.nesting import Nesting, terms_of
from workflow_lib.models.methods.phrases import ESTIMATORS, automatic_rule, intervals_used, test_label, with_details

if TYPE_CHECKING:
    import pandas as pd

    from workflow_lib.config.review import Dataset
    from workflow_lib.core.evidence import Evidence
    from workflow_lib.core.results import Results
    from workflow_lib.core.tables import Tables

Tau2 = Literal["REML", "ML", "DL", "EB", "PM", "SJ", "HE", "HS"]


class InverseVariance(Predicting, Testable):
    kinds = ROW_AN_ESTIMATE
    uses_estimates = True
    takes_splines = True
    tables = ("summary", "studies", "tests", "likelihood", "variance_components")

    intercept: bool = Field(
        default=True,
        description="With `false`, each level of the first categorical moderator gets its own mean; with only "
        "numeric moderators, the fit passes through the origin. That is refused under `dependence`.",
    )
    permutations: Annotated[Count, Field(le=1_000_000)] = Field(
        default=0, description="The number of arrangements in a permutation test. 0 makes no such test."
    )
    seed: Count = Field(default=1, description="The seed of the permutations, together with the analysis's name.")
    sequential: Sequential | None = Field(
        default=None, description="The design of a trial sequential analysis. Fix it before you see the data."
    )

    @model_validator(mode="after")
    def _something_is_fitted(self) -> Self:
        if not self.intercept and not self.moderators:
            raise ValueError("intercept: false leaves nothing to fit.\nAdd moderators, or remove the key.")
        if not self.intercept and self.permutations:
            raise ValueError("permutations need a model with an intercept.\nRemove one of the two keys.")
        return self

    def conflicts(self, dataset: Dataset) -> Iterator[tuple[str, str, str]]:
        if self.sequential is None:
            return
        if self.moderators:
            yield "sequential", "this is not offered with moderators.", "Move it to a model that has none."
        if dataset.dependence:
            problem = f"this is not offered with dependence: {dataset.dependence}."
            yield "sequential", problem, "Give each study one row, as dependence: combine_arms does."
        yield from self.sequential.faults(dataset.measure)

    def fit(self, evidence: Evidence, details: bool) -> Tables:
        from workflow_lib.models.inverse_variance import fit

        return fit(evidence, self, details)

    @property
    def has_intercept(self) -> bool:
        return self.intercept

    @property
    def fixed_terms(self) -> frozenset[tuple[str, ...]]:
        return terms_of(self.moderators, self.center, self.intercept)


class Common(InverseVariance):
    """One effect in every study, pooled by inverse variance."""

    method: Literal["common"] = "common"

    def nesting(self, measure: str) -> Nesting:
        return Nesting(family="normal", terms=self.fixed_terms, estimator="none", restricted=True)

    def label(self, row: Mapping[str, Any]) -> str:
        return with_details("Common effect", test_label(row))

    def describe(self, rows: pd.DataFrame, results: Results) -> str:
        return f"assumed a common effect, with inverse-variance weights and {intervals_used(rows['test'])}"


class CommonSlope(Common):
    """What a linear trend without τ² does with the studies' slopes. Unlike `common`, it may have another test."""

    test: Test = "auto"


class Random(InverseVariance, Profiled):
    """Effects that vary between studies, pooled by inverse variance."""

    estimates_tau2 = True
    q_profile = True

    method: Literal["random"] = "random"
    tau2: Tau2 = Field(
        default="REML",
        description="The estimator of τ²: restricted or full maximum likelihood, DerSimonian-Laird, empirical Bayes "
        "or Paule-Mandel (which are the same), Sidik-Jonkman, Hedges, or Hunter-Schmidt.",
    )
    test: Test = Field(
        default="auto",
        description="How intervals and p values are made. `auto` is Hartung-Knapp (`hksj`) when τ² is above zero and "
        "there are at least two more studies than coefficients, and otherwise `z`. `hksj_truncated` never shrinks "
        "the standard error, and `berkey` is `t` on three fewer degrees of freedom.",
    )

    @model_validator(mode="after")
    def _has_a_likelihood(self) -> Self:
        if self.profiles_variances and self.tau2 not in ("REML", "ML"):
            raise ValueError(
                f"τ² by {self.tau2} has no profile likelihood.\nUse tau2: REML or ML, or remove tau2_interval."
            )
        return self

    def nesting(self, measure: str) -> Nesting:
        variances, restricted = frozenset({"study"}), self.tau2 == "REML"
        return Nesting(
            family="normal", terms=self.fixed_terms, variances=variances, estimator=self.tau2, restricted=restricted
        )

    @property
    def asks_for_t(self) -> bool:
        return self.test == "t"

    def label(self, row: Mapping[str, Any]) -> str:
        return with_details("Random effects", self.tau2, test_label(row))

    def describe(self, rows: pd.DataFrame, results: Results) -> str:
        rule = automatic_rule(rows, bool(self.moderators), results.settings.arm_correlation == 1)
        intervals = intervals_used(rows["test"], rule if self.test == "auto" else "")
        return f"had random effects, with τ² estimated by {ESTIMATORS[self.tau2]}, and {intervals}"


def asks_for_sequential(model: Method) -> bool:
    return isinstance(model, InverseVariance) and model.sequential is not None
