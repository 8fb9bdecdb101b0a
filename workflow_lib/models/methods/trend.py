"""The method for dose-response tables."""

from __future__ import annotations

from collections.abc import Mapping
from itertools import pairwise
from typing import TYPE_CHECKING, Annotated, Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from workflow_lib.config.base import Count, Numbers, Test
from workflow_lib.core.numerics.splines import KNOT_PERCENTILES
from workflow_lib.models.methods.method import Predicting, Profiled, Testable
from workflow_lib.models.methods.nesting import Nesting, terms_of
from workflow_lib.models.methods.phrases import ESTIMATORS, automatic_rule, intervals_used, test_label, with_details
from workflow_lib.models.methods.pooling import Common, CommonSlope, Random

if TYPE_CHECKING:
    import pandas as pd

    from workflow_lib.core.evidence import Evidence
    from workflow_lib.core.results import Results
    from workflow_lib.core.tables import Tables


class Trend(Predicting, Testable, Profiled):
    """A line or a curve through each study's categories of dose."""

    kinds = ("dose_response",)
    uses_estimates = False
    estimates_tau2 = True
    tables = (
        *("summary", "studies", "tests", "trend_fit", "likelihood", "variance_components"),
        *("curve", "moderator_curves", "curve_grid", "curve_points", "curve_covariance"),
    )

    method: Literal["trend"] = "trend"
    curve: Literal["linear", "quadratic", "spline"] = Field(
        default="linear",
        description="The shape of the relation with dose. `spline` is Harrell's restricted cubic spline.",
    )
    knots: Numbers = Field(
        default=(),
        description="A spline's knots: their doses, or their number, from 3 to 7, placed at Harrell's percentiles of "
        "the doses. Without it, there are three, at the 10th, 50th and 90th.",
    )
    tau2: Literal["none", "REML", "ML"] = Field(
        default="REML",
        description="The estimator of the variation between studies. `none` gives all studies the same coefficients.",
    )
    test: Test = Field(default="auto", description="How intervals and p values are made, as for `random`.")
    peak: Annotated[Count, Field(ge=1)] = Field(
        default=1,
        description="Which peak of a random curve's likelihood is reported. 2 is the second highest, on which other "
        "programs may stop.",
    )

    @field_validator("knots")
    @classmethod
    def _count_or_doses(cls, knots: tuple[float, ...]) -> tuple[float, ...]:
        if len(knots) == 2 or (len(knots) == 1 and knots[0] not in KNOT_PERCENTILES):
            raise ValueError("a spline needs three knots or more.\nList their doses, or give their number, 3 to 7.")
        if any(low >= high for low, high in pairwise(knots)):
            raise ValueError("the knots do not increase.\nList each dose once, the lowest first.")
        return knots

    @model_validator(mode="after")
    def _keys_agree(self) -> Self:
        if self.knots and self.curve != "spline":
            raise ValueError(f"a {self.curve} curve has no knots.\nSet curve: spline, or remove knots.")
        if self.peak > 1 and (self.curve == "linear" or self.tau2 == "none"):
            raise ValueError("peak is for quadratic and spline curves with random coefficients.\nRemove it.")
        if self.profiles_variances and (self.tau2 == "none" or self.peak > 1):
            raise ValueError("tau2_interval needs random effects, at the likelihood's highest peak.\nRemove it.")
        return self

    def nesting(self, measure: str) -> Nesting:
        """A line is a special case of any curve. Each moderator acts on each of the curve's terms."""
        knots = () if self.knots == (3,) else self.knots  # Three is the default.
        shapes = frozenset({"linear", f"{self.curve} {knots}"} if self.curved else {"linear"})
        terms = frozenset((shape, *term) for shape in shapes for term in terms_of(self.moderators, self.center))
        variances = frozenset() if self.tau2 == "none" else shapes
        return Nesting(family="dose-response", terms=terms, variances=variances, estimator=self.tau2)

    @property
    def asks_for_t(self) -> bool:
        return self.test == "t"

    @property
    def dose_curve(self) -> dict[str, Any]:
        return {"curve": self.curve, "knots": self.knots}

    def on_slopes(self) -> Common | Random:
        if self.tau2 == "none":
            return CommonSlope(moderators=self.moderators, center=self.center, test=self.test)
        return Random(moderators=self.moderators, center=self.center, tau2=self.tau2, test=self.test)

    def fit(self, evidence: Evidence, details: bool) -> Tables:
        from workflow_lib.models.trend.method import fit

        return fit(evidence, self, details)

    def label(self, row: Mapping[str, Any]) -> str:
        spread = "common effect" if self.tau2 == "none" else self.tau2
        return with_details(f"{self.curve.capitalize()} trend", spread, test_label(row))

    def describe(self, rows: pd.DataFrame, results: Results) -> str:
        spread = "a common effect" if self.tau2 == "none" else f"random effects estimated by {ESTIMATORS[self.tau2]}"
        automatic = self.test == "auto" and not self.curved and self.tau2 != "none"
        intervals = intervals_used(rows["test"], automatic_rule(rows, bool(self.moderators)) if automatic else "")
        if not self.curved:
            slopes = f"pooled each study's generalised least squares slope {results.settings.per_increment}"
            return f"{slopes}, with {spread} and {intervals}"
        shape = "a quadratic curve" if self.curve == "quadratic" else "a restricted cubic spline"
        fits = results.table("trend_fit", rows["model"].iloc[0]).reindex(columns=["knots"])
        used = [knots for knots in fits["knots"].dropna().unique() if knots]
        knots = f" with knots at {used[0] if len(used) == 1 else 'the doses in the table trend_fit'}" if used else ""
        tests = set(results.table("tests", rows["model"].iloc[0]).get("test", ()))
        small = "nonlinearity_f" in tests
        form = " (as an F test, where the intervals use t)" if small else ""
        text = f"fitted {shape}{knots} in one stage (Crippa et al. 2019), with {spread} and {intervals}"
        if tests & {"nonlinearity", "nonlinearity_f"}:
            text += f"; non-linearity was tested by a Wald test{form} of the terms beyond the linear one"
        return text
