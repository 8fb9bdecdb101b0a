"""The method that fits the likelihood of the counts."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from workflow_lib.config.base import Count, Names
from workflow_lib.core.kinds import ONE_ARM_COUNTS, TWO_ARM_COUNTS
from workflow_lib.core.kinds.accuracy import CELLS, SIDES
from workflow_lib.core.measures import MEASURES
from workflow_lib.core.moderators import moderator_columns, splines
from workflow_lib.core.outcome_names import part_of
from workflow_lib.core.wording import listed
from workflow_lib.models.methods.method import Moderated, Profiled, Testable
from workflow_lib.models.methods.nesting import Nesting, terms_of
from workflow_lib.models.methods.phrases import intervals_used, with_details

if TYPE_CHECKING:
    import pandas as pd

    from workflow_lib.config.review import Dataset
    from workflow_lib.core.evidence import Evidence
    from workflow_lib.core.results import Results
    from workflow_lib.core.tables import Tables

Structure = Literal[
    "common", "unstratified", "fixed_study", "random_study", "bivariate", "conditional", "conditional_common"
]
_STRUCTURES = {
    "common": "fixed study effects and a common treatment effect",
    "unstratified": "no term for the study",
    "fixed_study": "fixed study effects and a random treatment effect",
    "random_study": "random study and treatment effects",
    "bivariate": "correlated random effects for the two arms",
    "conditional": "a random treatment effect, conditional on each study's total events",
    "conditional_common": "a common treatment effect, conditional on each study's total events",
}
# For a test's accuracy, the usual one first.
_LOGITS = {
    "bivariate": "correlated normal random effects on their logits (Chu and Cole 2006)",
    "random_study": "independent normal random effects on their logits",
    "common": "a common value of each",
}
ACCURACY_STRUCTURES = tuple(_LOGITS)
# A study has several rows in these kinds of table, so percentiles of the rows would misplace the knots.
WITHOUT_SPLINES = ("exclusive_outcomes", "participants")
_WITHOUT_VARIANCE = ("common", "conditional_common", "unstratified")
_SHARED_BASELINE = ("unstratified", "random_study", "bivariate")
# For two arms: how each structure treats the studies' baselines, and its variances.
_NESTING = {
    "common": ("fixed", ()),
    "fixed_study": ("fixed", ("effect",)),
    "unstratified": ("shared", ()),
    "random_study": ("shared", ("study", "effect")),
    "bivariate": ("shared", ("study", "effect", "correlation")),
    "conditional_common": ("conditioned", ()),
    "conditional": ("conditioned", ("effect",)),
}


def _baseline(value: Any) -> Any:
    if value in (None, "median", "average", "first") or (type(value) in (int, float) and 0 < value < float("inf")):
        return value
    raise ValueError(f"{value} is not a baseline.\nGive median, average, first, or a risk or rate such as 0.05.")


class Glmm(Moderated, Testable, Profiled):
    """A model of the counts themselves, which needs no correction of empty cells."""

    kinds = (*TWO_ARM_COUNTS, *ONE_ARM_COUNTS, "exclusive_outcomes", "participants", "accuracy")
    measures = ("RR", "OR", "IRR", "PROPORTION", "RATE", "ACCURACY")
    uses_estimates = False
    costly = True
    takes_splines = True
    estimates_tau2 = True
    q_is = "a likelihood-ratio test"
    q_symbol = "LR χ²"
    tables = (
        "summary",
        "studies",
        "tests",
        "mass_points",
        "category_contrasts",
        "likelihood",
        "variance_components",
        "summary_roc",
    )
    references: ClassVar[Mapping[str, str]] = {
        "Chu and Cole 2006": "Chu H, Cole SR. Bivariate meta-analysis of sensitivity and specificity with sparse data: "
        "a generalized linear mixed model approach. J Clin Epidemiol 2006;59:1331–2."
    }

    method: Literal["glmm"] = "glmm"
    structure: Structure | None = Field(
        default=None,
        description="How the studies' baselines and effects are modelled. Without it, this is `random_study` for "
        "single arms, `bivariate` for a test's accuracy, and otherwise `fixed_study`.",
    )
    coding: Literal["half", "zero_one"] = Field(
        default="half",
        description="How `fixed_study` codes the arms: as ±½, or as 0 and 1, which puts all heterogeneity in the "
        "treated arm.",
    )
    test: Literal["z", "t", "profile"] = Field(
        default="z",
        description="Wald intervals from `z`; or from `t` on the number of studies less that of the effect's "
        "coefficients; or `profile` likelihood limits for each coefficient and for τ², with likelihood-ratio p "
        "values.",
    )
    baseline: Annotated[Literal["median", "average", "first"] | float | None, BeforeValidator(_baseline)] = Field(
        default=None,
        description="The control risk or rate behind the term `difference`: the `median`, the fitted `average`, that "
        "of the `first` study (as in Bagos and Nikolopoulos 2009), or a number. Without it, the baseline of the "
        "analysis's absolute effects is used.",
    )
    distribution: Literal["normal", "discrete"] = Field(
        default="normal", description="The distribution of the random effect. `discrete` puts it on mass points."
    )
    points: Annotated[Count, Field(ge=1, le=20)] | None = Field(
        default=None,
        description="The most mass points of a discrete distribution. Without it, there are as many as raise the "
        "likelihood, up to 20.",
    )
    covariates: Names = Field(default=(), description="For participant data, columns that predict the outcome.")
    participant_intercept: bool = Field(
        default=False,
        description="For participant data, give each person a random intercept. A person's arm and covariates must "
        "then be the same on each of their rows.",
    )
    nodes: Annotated[Count, Field(ge=3, le=50)] | None = Field(
        default=None,
        description="The number of quadrature nodes to start from. Without it, there are 10, or 6 in each of two "
        "dimensions.",
    )

    def columns_used(self) -> dict[str, tuple[str, ...]]:
        return super().columns_used() | {"covariates": tuple(moderator_columns(self.covariates))}

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        discrete = self.distribution == "discrete"
        if splines(self.covariates):
            raise ValueError("a covariate cannot be a spline.\nName the column alone.")
        if self.points and not discrete:
            raise ValueError("points belongs to a discrete distribution.\nAdd distribution: discrete, or remove it.")
        if discrete and self.structure in (*_WITHOUT_VARIANCE, "bivariate"):
            raise ValueError(
                f"a discrete distribution needs one random effect, which {self.structure} does not have.\n"
                "Use fixed_study or conditional; for single arms, random_study."
            )
        if discrete and (self.test == "profile" or self.participant_intercept):
            other = "participant_intercept" if self.participant_intercept else "test: profile"
            raise ValueError(f"a discrete distribution cannot be combined with {other}.\nRemove one of them.")
        without_variance = self.structure in _WITHOUT_VARIANCE and not self.participant_intercept
        if self.profiles_variances and (discrete or without_variance):
            raise ValueError("tau2_interval needs a normal random effect, which this model lacks.\nRemove it.")
        if self.baseline == "first" and self.structure in _SHARED_BASELINE:
            raise ValueError(
                f"{self.structure} has no intercept for the first study.\nUse baseline: average, or state a risk."
            )
        return self

    def conflicts(self, dataset: Dataset) -> Iterator[tuple[str, str, str]]:
        if dataset.type in WITHOUT_SPLINES and splines(self.moderators):
            yield "moderators", f"a spline is not offered for type: {dataset.type}.", "Name the column alone."
        if dataset.measure != "ACCURACY":
            return
        if self.structure not in (None, *ACCURACY_STRUCTURES):
            yield (
                "structure",
                f"ACCURACY has no structure {self.structure}.",
                f"Use {' or '.join(ACCURACY_STRUCTURES)}.",
            )
        others = {"test", "coding", "baseline", "distribution", "covariates", "participant_intercept"}
        for key, value in self.model_dump(include=others, exclude_defaults=True).items():
            yield key, f"{key}: {value} is not offered for ACCURACY.", "Remove the key."

    def nesting(self, measure: str) -> Nesting | None:
        if self.distribution == "discrete":
            return None
        if measure not in MEASURES or MEASURES[measure].comparative:
            baselines, variances = _NESTING[self.structure or "fixed_study"]
        else:
            usual = ACCURACY_STRUCTURES[0] if measure == "ACCURACY" else "random_study"
            baselines, variances = "shared", _NESTING[self.structure or usual][1]
        if baselines == "fixed":  # The two codings of the arms give different models.
            variances = tuple(f"{name}, coded {self.coding}" for name in variances)
        on_baseline = {("baseline", *term) for term in terms_of((*self.covariates, *self.moderators))}
        return Nesting(
            family=f"counts with {baselines} baselines",
            terms=terms_of(self.moderators, self.center) | on_baseline,
            variances=frozenset((*variances, "participant") if self.participant_intercept else variances),
        )

    def is_finding(self, term: str) -> bool:
        return term in SIDES or super().is_finding(term)

    def quantity(self, term: str, measure: str) -> str:
        return term.capitalize() if term in SIDES else super().quantity(term, measure)

    @property
    def asks_for_t(self) -> bool:
        return self.test == "t"

    @property
    def centres_on_every_row(self) -> bool:
        return self.structure in _SHARED_BASELINE

    def fit(self, evidence: Evidence, details: bool) -> Tables:
        from workflow_lib.models.glmm.method import fit

        return fit(evidence, self, details)

    def rows_used(self, evidence: Evidence) -> Evidence:
        from workflow_lib.models.glmm.arms import entering
        from workflow_lib.models.glmm.method import structure_of

        if evidence.kind == "accuracy":
            return evidence
        return evidence.where(entering(evidence, structure_of(self, evidence.kind)))

    def rows_behind(self, term: str, rows: pd.DataFrame) -> pd.DataFrame:
        """Sensitivity rests only on the people with the condition, and specificity on those without it."""
        if term in SIDES:
            others = {cell: 0 for cell in CELLS if cell not in SIDES[term]}
            return rows[rows[list(SIDES[term])].ne(0).any(axis=1)].assign(**others)
        return rows[rows["category"] == part_of(term)]

    def label(self, row: Mapping[str, Any]) -> str:
        discrete = "discrete" if self.distribution == "discrete" else ""
        return with_details("Count model", (self.structure or "").replace("_", " "), discrete)

    def describe(self, rows: pd.DataFrame, results: Results) -> str:
        kinds = results.rows.drop_duplicates("analysis").set_index("analysis")["kind"]
        fitted = dict.fromkeys(zip(rows["analysis"].map(kinds), rows["measure"], strict=True))
        models = dict.fromkeys(self._likelihood(kind, measure) for kind, measure in fitted)
        return f"was {' or '.join(models)}, fitted by maximum likelihood, with {intervals_used(rows['test'])}"

    def _likelihood(self, kind: str, measure: str) -> str:
        from workflow_lib.models.glmm.method import structure_of

        if kind == "accuracy":
            return f"a binomial model of sensitivity and specificity, with {_LOGITS[structure_of(self, kind)]}"
        single = kind in ONE_ARM_COUNTS
        family = "logistic" if measure in ("OR", "PROPORTION") else "Poisson"
        structure = structure_of(self, kind)
        terms = f"{'a common' if structure == 'common' else 'a random'} intercept" if single else _STRUCTURES[structure]
        if structure.startswith("conditional"):
            family = "noncentral hypergeometric" if measure == "OR" else "binomial"
        codes = "±½" if self.coding == "half" else "0 and 1"
        coding = f", the arms coded {codes}" if structure == "fixed_study" else ""
        source = "Bagos and Nikolopoulos 2009" if family == "Poisson" else "Stijnen et al. 2010; Jackson et al. 2018"
        discrete = ", the random effect having a discrete distribution" if self.distribution == "discrete" else ""
        adjusted = f", adjusted for {listed(self.covariates)}" if self.covariates else ""
        personal = ", a random intercept for each participant" if self.participant_intercept else ""
        return (
            f"a {family} model of the uncorrected counts with {terms}{coding}{personal}{discrete}{adjusted} ({source})"
        )
