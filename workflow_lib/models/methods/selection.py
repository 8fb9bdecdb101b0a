"""The methods that allow for publication bias. They are sensitivity analyses."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from itertools import pairwise
from typing import TYPE_CHECKING, Any, ClassVar, Literal, Self

from pydantic import Field, field_validator, model_validator

from workflow_lib.config.base import Numbers
from workflow_lib.core.kinds import ROW_AN_ESTIMATE
from workflow_lib.core.measures import MEASURES
from workflow_lib.core.wording import listed
from workflow_lib.models.methods.method import Method, Profiled
from workflow_lib.models.methods.phrases import with_details

if TYPE_CHECKING:
    import pandas as pd

    from workflow_lib.config.review import Dataset
    from workflow_lib.core.evidence import Evidence
    from workflow_lib.core.results import Results
    from workflow_lib.core.tables import Tables

_LINE = (
    "by least squares with inverse-variance weights, a multiplicative error variance and t intervals "
    "(Stanley and Doucouliagos 2014)"
)
_AT_ZERO = "taking the intercept as the effect adjusted for small-study effects"


class BiasAdjusted(Method):
    """What is published is taken to depend on a test against no effect, so the measure must have such a value."""

    kinds = ROW_AN_ESTIMATE
    measures = tuple(
        name for name, own in MEASURES.items() if own.comparative and set(own.kinds) & set(ROW_AN_ESTIMATE)
    )
    uses_estimates = True
    references: ClassVar[Mapping[str, str]] = {
        "Vevea and Hedges 1995": "Vevea JL, Hedges LV. A general linear model for estimating effect size in the "
        "presence of publication bias. Psychometrika 1995;60:419–35.",
        "Stanley and Doucouliagos 2014": "Stanley TD, Doucouliagos H. Meta-regression approximations to reduce "
        "publication selection bias. Res Synth Methods 2014;5:60–78.",
    }

    def conflicts(self, dataset: Dataset) -> Iterator[tuple[str, str, str]]:
        if dataset.dependence:
            remedy = "Fit it in a dataset that has one row a study, as dependence: combine_arms makes."
            yield "method", f"{self.method} cannot allow for dependence: {dataset.dependence}.", remedy

    @property
    def adjustment(self) -> str:
        """Its name within a sentence."""
        return self.label({})


class OneSided(BiasAdjusted):
    """A model in which publication favours one side of no effect."""

    favoured: Literal["higher", "lower"] = Field(
        description="The side of no effect on which a significant result is the more likely to be published."
    )

    @property
    def sign(self) -> int:
        return 1 if self.favoured == "higher" else -1


class Selection(OneSided, Profiled):
    """A selection model, in which the chance of publication depends on the p value."""

    estimates_tau2 = True
    tables = ("summary", "studies", "tests", "selection_weights", "likelihood", "variance_components")

    method: Literal["selection"] = "selection"
    steps: Numbers = Field(
        default=(0.025,),
        description="The one-sided p values at which the chance of publication changes. 0.025 is the usual two-sided "
        "0.05.",
    )
    tau2: Literal["ML", "none"] = Field(default="ML", description="The estimator of τ². `none` fits a common effect.")

    @field_validator("steps")
    @classmethod
    def _one_sided_p(cls, steps: tuple[float, ...]) -> tuple[float, ...]:
        if not steps or any(low >= high for low, high in pairwise((0, *steps, 1))):
            raise ValueError(
                "the steps must increase, between 0 and 1.\nList one-sided p values, such as [0.025, 0.5]."
            )
        return steps

    @model_validator(mode="after")
    def _has_a_variance(self) -> Self:
        if self.tau2_interval and self.tau2 == "none":
            raise ValueError("tau2: none has no variance to give an interval for.\nRemove tau2_interval.")
        return self

    @property
    def parameters(self) -> int:
        return 1 + len(self.steps) + (self.tau2 != "none")

    def fit(self, evidence: Evidence, details: bool) -> Tables:
        from workflow_lib.models.selection.steps import fit

        return fit(evidence, self, details)

    def label(self, row: Mapping[str, Any]) -> str:
        return self._with_settings("Selection model")

    @property
    def adjustment(self) -> str:
        return self._with_settings("a selection model")

    def _with_settings(self, name: str) -> str:
        steps = ", ".join(f"{step:g}" for step in self.steps)
        return with_details(name, f"p = {steps}", "common effect" if self.tau2 == "none" else "")

    def describe(self, rows: pd.DataFrame, results: Results) -> str:
        effects = "a common effect" if self.tau2 == "none" else "random effects"
        return (
            f"was a selection model with {effects}, in which the chance of publication changed where the one-sided p "
            f"for a {self.favoured} value passed {listed(f'{step:g}' for step in self.steps)} (Vevea and Hedges 1995), "
            "fitted by maximum likelihood, with Wald intervals"
        )


class _Regression(BiasAdjusted):
    tables = ("summary", "studies")

    def fit(self, evidence: Evidence, details: bool) -> Tables:
        from workflow_lib.models.selection.regression import fit

        assert isinstance(self, Pet | Peese | PetPeese)
        return fit(evidence, self, details)

    def label(self, row: Mapping[str, Any]) -> str:
        return self.method.upper().replace("_", "-")


class Pet(_Regression):
    """The intercept of a regression of the estimates on their standard errors."""

    method: Literal["pet"] = "pet"

    def describe(self, rows: pd.DataFrame, results: Results) -> str:
        return f"regressed the estimates on their standard errors (PET) {_LINE}, {_AT_ZERO}"


class Peese(_Regression):
    """The intercept of a regression of the estimates on their variances."""

    method: Literal["peese"] = "peese"

    def describe(self, rows: pd.DataFrame, results: Results) -> str:
        return f"regressed the estimates on their variances (PEESE) {_LINE}, {_AT_ZERO}"


class PetPeese(_Regression, OneSided):
    """PEESE if PET finds an effect on the favoured side, and otherwise PET."""

    method: Literal["pet_peese"] = "pet_peese"

    def describe(self, rows: pd.DataFrame, results: Results) -> str:
        return (
            "regressed the estimates on their standard errors (PET), or on their variances (PEESE) if PET's intercept "
            f"had a one-sided p below 0.05 for a {self.favoured} value, {_LINE}, {_AT_ZERO}"
        )
