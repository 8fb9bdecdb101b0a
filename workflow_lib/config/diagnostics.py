"""Settings of the diagnostics stage."""

from typing import Annotated, Literal

from pydantic import AfterValidator, Field

from workflow_lib.config.base import Count, Names, Numbers, OneOrMore, Positive, Settings, Text

Part = Literal["leave_one_out", "cumulative", "small_studies", "sensitivity", "absolute_effects"]


def _risks(values: tuple[float, ...]) -> tuple[float, ...]:
    for value in values:
        if not 0 < value < 1:
            raise ValueError(f"{value:g} is not a risk.\nGive a fraction between 0 and 1, such as 0.05 for 5%.")
    return values


class Diagnostics(Settings):
    """Which diagnostics are made, and their thresholds."""

    skip: Annotated[tuple[Part, ...], OneOrMore] = Field(default=(), description="The diagnostics that are not made.")
    cumulative_by: Text | None = Field(
        default=None,
        description="The numeric column that orders cumulative fits and a sequential analysis. Without it, `year` is "
        "used if there is one.",
    )
    funnel_test: Literal["auto", "egger", "harbord", "peters", "pustejovsky", "begg"] = Field(
        default="auto",
        description="The test of small-study effects that is marked as preferred. `auto` takes Harbord's for ratios "
        "of 2×2 counts, Peters's for logit and raw proportions, Pustejovsky's for `SMD` and `SMC` from means, and "
        "otherwise Egger's.",
    )
    funnel_min_studies: Annotated[Count, Field(ge=3)] = Field(
        default=10, description="With fewer studies than this, funnel tests and trim-and-fill are withheld."
    )
    outlier_above: Positive = Field(
        default=1.96, description="The studentized residual beyond which a study is flagged as an outlier."
    )
    flagged: dict[Text, Names] = Field(
        default_factory=dict,
        description="Studies for the sensitivity table to leave out, by a column's values, as in `{risk_of_bias: "
        "[high, unclear]}`.",
    )
    max_studies: Count = Field(
        default=1000,
        description="With more studies than this, leave-one-out, cumulative fits and Begg's test are withheld, as "
        "their cost is quadratic.",
    )
    max_studies_likelihood: Count = Field(
        default=30,
        description="The limit on such refits for the slower models: `glmm`, `bayes` with Student t studies, and "
        "those of dependent estimates.",
    )
    max_studies_network: Count = Field(default=200, description="The limit on leave-one-out for a network.")
    refit_every_model: bool = Field(
        default=False, description="Make such refits for a `glmm` or `bayes` model even if it is not the first."
    )


class DiagnosticSettings(Settings):
    subgroups: Names = Field(default=(), description="Columns, each of which divides the studies into subgroups.")
    subgroup_tau2: Literal["separate", "shared"] = Field(
        default="separate",
        description="Whether each subgroup of a `random` model has a τ² of its own. Prefer `shared` when a subgroup "
        "has fewer than about five studies.",
    )
    control_risk: Annotated[Numbers, AfterValidator(_risks)] = Field(
        default=(),
        description="The control risks at which absolute effects are given: fractions, or rates per unit of "
        "person-time below 1. Without it, the median of the control arms is used. Case-control tables and reported "
        "effects need it.",
    )
    prevalence: Annotated[Numbers, AfterValidator(_risks)] = Field(
        default=(),
        description="The prevalences, as fractions, at which a test's results per 1,000 are given. Without it, the "
        "median of the studies with both groups is used. State it if you can, since case-control studies choose "
        "their own.",
    )
    efficacy: bool = Field(
        default=False, description="For a ratio, also report 1 − ratio in percent, as for a vaccine."
    )
    diagnostics: Diagnostics = Field(
        default=Diagnostics(), description="Which diagnostics are made, and up to what size."
    )
