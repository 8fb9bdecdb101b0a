"""The Bayesian method, and the settings of its priors."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Discriminator, Field, Tag, model_validator

from workflow_lib.config.base import Count, Number, Positive, Settings
from workflow_lib.core.kinds import ROW_AN_ESTIMATE
from workflow_lib.models.methods.method import Moderated

if TYPE_CHECKING:
    import pandas as pd

    from workflow_lib.core.evidence import Evidence
    from workflow_lib.core.results import Results
    from workflow_lib.core.tables import Tables


def _form(value: Any) -> str:
    return "(pairs)" if isinstance(value, dict | Settings) else "(name)"


def _not_a_bare_family(value: Any) -> Any:
    examples = {
        "half_normal": "0.5",
        "half_cauchy": "0.5",
        "log_normal": "{mean: -2.56, sd: 1.74}",
        "log_t": "{location: -3.44, scale: 2.59, df: 5}",
        "student_t": "4",
    }
    if isinstance(value, str) and value in examples:
        raise ValueError(f"{value} needs its parameters.\nWrite, for example, {{{value}: {examples[value]}}}.")
    return value


LogVariance = Annotated[Number, Field(ge=-100, le=100)]
LogSpread = Annotated[Number, Field(ge=0.01, le=10)]


class LogNormal(Settings):
    """log τ² is normal."""

    mean: LogVariance = Field(description="The mean of log τ².")
    sd: LogSpread = Field(description="The SD of log τ².")


class LogT(Settings):
    """log τ² has a shifted and scaled t distribution."""

    location: LogVariance = Field(description="The centre of log τ².")
    scale: LogSpread = Field(description="The scale of log τ².")
    df: Annotated[Number, Field(ge=2)] = Field(description="The degrees of freedom.")


class TauFamily(Settings):
    """A prior with parameters. Exactly one key is given."""

    half_normal: Positive | None = Field(default=None, description="The scale of a half-normal prior on τ.")
    half_cauchy: Positive | None = Field(default=None, description="The scale of a half-Cauchy prior on τ.")
    log_normal: LogNormal | None = Field(default=None, description="A normal prior on log τ².")
    log_t: LogT | None = Field(default=None, description="A shifted and scaled t prior on log τ².")

    @model_validator(mode="after")
    def _only_one(self) -> Self:
        if sum(value is not None for _, value in self) != 1:
            raise ValueError("a prior takes exactly one family.\nWrite, for example, {half_normal: 0.5}.")
        return self


TauPrior = Annotated[
    Annotated[TauFamily, Tag("(pairs)")]
    | Annotated[Literal["uniform_tau", "uniform_tau2", "turner_2012", "rhodes_2015"], Tag("(name)")],
    Discriminator(_form),
    BeforeValidator(_not_a_bare_family),
]


class EffectPrior(Settings):
    """A normal prior on the mean effect, or on the intercept, on the analysis scale."""

    mean: Number = Field(
        default=0.0, description="The prior's mean, on the analysis scale: for a ratio, its logarithm."
    )
    sd: Positive = Field(description="The prior's SD, on the analysis scale.")


class StudentT(Settings):
    student_t: Annotated[Number, Field(ge=3, le=100)] = Field(
        description="The degrees of freedom; 4 is usual. This model takes no moderators."
    )


StudyDistribution = Annotated[
    Annotated[StudentT, Tag("(pairs)")] | Annotated[Literal["normal"], Tag("(name)")],
    Discriminator(_form),
    BeforeValidator(_not_a_bare_family),
]

Sensitivity = Annotated[
    Annotated[tuple[TauPrior, ...], Tag("(priors)")] | Annotated[bool, Tag("(switch)")],
    Discriminator(lambda value: "(priors)" if isinstance(value, list | tuple) else "(switch)"),
    BeforeValidator(lambda value: [value] if isinstance(value, dict | str) else value),
]


class Bayes(Moderated):
    """Bayesian random effects, which allow for the uncertainty of τ."""

    kinds = (*ROW_AN_ESTIMATE, "dose_response")
    uses_estimates = True
    costly = True
    estimates_tau2 = True
    bayesian = True
    tables = (
        "summary",
        "studies",
        "tests",
        "posterior",
        "study_posteriors",
        "prior_sensitivity",
        "draws",
        "study_draws",
    )

    method: Literal["bayes"] = "bayes"
    tau_prior: TauPrior | None = Field(
        default=None,
        description="The prior on heterogeneity: a name, or one family with its parameters, as in `{half_normal: "
        "0.5}`. Without it, a half-normal prior that suits the measure is used; measures in the data's own units "
        "have no default.",
    )
    effect_prior: EffectPrior | None = Field(
        default=None,
        description="A normal prior on the mean effect. With moderators it applies to the intercept, so set "
        "`center`; slopes keep flat priors. Without it, the prior is flat.",
    )
    study_distribution: StudyDistribution = Field(
        default="normal",
        description="The distribution of the studies' true effects. `{student_t: 4}` has longer tails, so an outlier "
        "pulls the mean less.",
    )
    threshold: Number | None = Field(
        default=None,
        description="An effect, as a paper prints it. The tables give the probability that the mean, each study and "
        "a new study lie below and above it. Without it, and always for slopes, it is no effect.",
    )
    tau_threshold: Positive | None = Field(
        default=None, description="A value of τ. The tables give the probability that τ lies below and above it."
    )
    sensitivity: Sensitivity = Field(
        default=True,
        description="`true` refits under the usual other priors, and `false` under none. A list of priors on τ, "
        "written as for `tau_prior`, replaces the usual ones.",
    )
    draws: Annotated[Count, Field(le=1_000_000)] = Field(
        default=0,
        description="The number of independent draws from the joint posterior to write. No other result uses them.",
    )
    seed: Count = Field(default=1, description="The seed of the draws.")

    @model_validator(mode="after")
    def _student_t_has_one_mean(self) -> Self:
        if self.moderators and self.study_distribution != "normal":
            raise ValueError("student_t cannot be combined with moderators.\nRemove one, or fit them as two models.")
        return self

    @property
    def integrates_each_study(self) -> bool:
        return self.study_distribution != "normal"

    def fit(self, evidence: Evidence, details: bool) -> Tables:
        from workflow_lib.models.bayes.method import fit

        return fit(evidence, self, details)

    def for_refits(self) -> Bayes:
        return self.model_copy(update={"sensitivity": False, "draws": 0})

    def label(self, row: Mapping[str, Any]) -> str:
        return "Bayesian random effects"

    def describe(self, rows: pd.DataFrame, results: Results) -> str:
        from workflow_lib.models.bayes.choices import Choices, prior_of

        chosen = (
            Choices.of(self, measure, results.kind, results.settings, results.rows.columns)
            for measure in set(rows["measure"])
        )
        priors = {prior_of(choices.tau_prior).label for choices in chosen}
        mean = self.effect_prior
        effect = f"normal with mean {mean.mean:g} and SD {mean.sd:g}" if mean else "flat"
        spread = self.study_distribution
        shape = "normal" if spread == "normal" else f"Student t ({spread.student_t:g} degrees of freedom)"
        return (
            f"was a Bayesian hierarchical model (Carlin 1992) with {shape} study effects, computed by quadrature; the "
            f"prior on the effect was {effect}, and that on heterogeneity was {' or '.join(sorted(priors))}; "
            "estimates are posterior medians with central credible intervals"
        )
