"""The effect measures. Config checks, extraction, effects, figures, the report and history all ask these."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, get_type_hints

import numpy as np

from workflow_lib.core import digits
from workflow_lib.core.formulas import counts, means, one_group, proportions, rough
from workflow_lib.core.formulas.cells import Arms, EmptyCells, OneArm
from workflow_lib.core.kinds import KINDS, TWO_BY_TWO
from workflow_lib.core.numerics.groups import Bools, Floats, Groups
from workflow_lib.core.scales import ARCSINE, FISHER_Z, FREEMAN_TUKEY, IDENTITY, LOG, LOGIT, RAW_PROPORTION, Scale


@dataclass(frozen=True, kw_only=True)
class Measure:
    """An effect measure.

    name, label: in the config, and in print.
    kinds: the kinds of table that give it, the most usual first.
    formula: from the numbers that those tables hold to estimates on the analysis scale, and their variances.
    comparative: whether it has a value that means no effect.
    has_units: whether its size depends on the units or the baseline, so that no one prior on τ can suit it.
    spellings: its names in headers and cells, in lower case and without spaces.
    generic: whether it stands for any effect on its scale, whatever a file calls that.
    rough: like `formula`, but defined for every row. With it, extraction checks a printed effect against the data.
    source: what the methods text says of the formula.
    empty_cells: how the rule `zero_cells` applies. A formula of counts must say.
    arms_add: whether its variance is a sum of one term for each arm, as the covariance of a shared control needs.
    smoothed_variance: variances that do not depend on the study's own outcome.
    treated_risk: the treated arm's risk or rate, from the control arm's and a printed effect.
    per_time: whether it compares rates, and not risks.
    keeps_capital: whether its label starts with a name, and so keeps its capital inside a sentence.
    usual_tau: a large but believable τ, where that of ratios (or, if it does not compare, of logits) would not suit.
    terms: the scales of its own terms of `summary`, if it has any beside `effect`. None has a value of no effect.
    choice: the dataset's key that chooses among a measure's variants, and its value for this one.
    variant_of: the measure that the config names. A variant has a name of its own in the rows and in every table,
        so that a name always says on which scale an estimate lies.
    """

    name: str
    label: str
    scale: Scale
    kinds: tuple[str, ...]
    formula: Callable[[Any], tuple[Floats, Floats]] | None
    comparative: bool
    has_units: bool
    spellings: tuple[str, ...] = ()
    generic: bool = False
    rough: Callable[[Any], tuple[Floats, Floats]] | None = None
    source: str = ""
    empty_cells: EmptyCells | None = None
    arms_add: bool = False
    smoothed_variance: Callable[[Arms, Groups, Bools], Floats] | None = None
    treated_risk: Callable[[Floats, Floats], Floats] | None = None
    per_time: bool = False
    keeps_capital: bool = False
    usual_tau: float | None = None
    terms: Mapping[str, Scale] = field(default_factory=dict, compare=False)
    choice: tuple[str, str] | None = None
    variant_of: str = ""

    def __post_init__(self) -> None:
        if self.comparative and self.scale.null is None:
            raise ValueError(f"{self.name} compares, but its scale has no value of no effect.")
        takes = next(iter(get_type_hints(self.formula).values()), None) if self.formula else None
        if takes in (Arms, OneArm) and self.empty_cells is None:
            raise ValueError(f"{self.name} is computed from counts, so it must state empty_cells.")
        if "dose_response" in self.kinds and not (self.scale.is_logarithm or self.formula is means.mean_difference):
            raise ValueError(f"{self.name} is neither a ratio nor a mean difference, as dose_response tables need.")
        if self.scale.sized and any("n" not in KINDS[kind].columns for kind in self.kinds):
            raise ValueError(f"The scale of {self.name} needs each study's size, so its tables must have the column n.")
        if self.variant_of and self.choice is None:
            raise ValueError(f"{self.name} is a variant, so it must state the choice that gives it.")
        for kind in self.kinds:
            holds = KINDS[kind].holds
            if holds is not None and takes is not holds:
                raise ValueError(f"{self.name} needs a formula that takes {holds.__name__}, which {kind} tables hold.")

    @property
    def noun(self) -> str:
        """The label inside a sentence."""
        return self.label if self.keeps_capital else self.label[0].lower() + self.label[1:]

    @property
    def stated_name(self) -> str:
        """Its name in the config, which its variants share."""
        return self.variant_of or self.name

    def printed_as(self, style: str) -> "Measure":
        """With its values as percentages, or per 1,000, if it is a proportion and `style` says so."""
        scale = self.scale.printed_as(style)
        return self if scale is self.scale else replace(self, scale=scale)

    @property
    def null(self) -> float | None:
        """The printed value that means no effect. A proportion or a rate has none."""
        return self.scale.null if self.comparative else None

    @property
    def is_absolute(self) -> bool:
        """Whether it is a difference in risks or in rates."""
        return self.treated_risk is np.add

    @property
    def is_risk_difference(self) -> bool:
        return self.is_absolute and not self.per_time

    @property
    def bounds(self) -> tuple[float, float]:
        """Its printed values lie between these."""
        return (-1, 1) if self.is_risk_difference else self.scale.bounds

    def effect(self, numbers: Any) -> tuple[Floats, Floats]:
        """Estimates on the analysis scale and their variances, from what a kind of table holds."""
        assert self.formula is not None, f"{self.name} has no formula"
        return self.formula(numbers)

    def corrected_effect(self, raw: Any, corrected: Any) -> tuple[Floats, Floats]:
        """The same, given the counts before and after their empty cells were corrected."""
        estimate, variance = self.effect(corrected)
        if self.empty_cells is EmptyCells.VARIANCE_ONLY:
            estimate = self.effect(raw)[0]
        return estimate, variance

    def scale_of(self, term: str) -> Scale:
        """The scale of a term of `summary`: the pooled `effect`, a `difference` in risks or rates, or a slope."""
        if term in self.terms:
            return self.terms[term]
        stem = term.partition("[")[0]
        if stem == "difference":
            return IDENTITY
        return self.scale if stem in ("effect", "") else self.scale.of_slopes

    def null_of(self, term: str) -> float | None:
        """A slope or a difference has a value of no effect, whatever the measure."""
        if term in self.terms:
            return None
        return self.null if term.partition("[")[0] in ("effect", "") else self.scale_of(term).null


_MODELLED = ("dose_response", "exclusive_outcomes", "participants", "reported", "network")
# Near a half, a step on the arcsine scale is a quarter of that on the logit scale, whose usual τ is 1.
_TAU_OF_ANGLES = 0.25

_PROPORTION = Measure(
    name="PROPORTION",
    label="Proportion",
    scale=LOGIT,
    kinds=("proportion", "reported"),
    formula=counts.logit_proportion,
    empty_cells=EmptyCells.CORRECTED,
    comparative=False,
    has_units=False,
    choice=("transform", "logit"),
)
_STANDARDISED_CHANGE = Measure(
    name="SMC",
    label="Standardised mean change",
    scale=IDENTITY,
    kinds=("before_after", "reported"),
    formula=one_group.change_over_baseline_sd,
    comparative=True,
    has_units=False,
    spellings=("smc", "standardisedmeanchange", "standardizedmeanchange"),
    source="in SDs at baseline; Becker 1988",
    choice=("standardise_by", "baseline"),
)

_DEFINED = (
    Measure(
        name="RR",
        label="Risk ratio",
        scale=LOG,
        kinds=("binary", *_MODELLED),
        formula=counts.log_risk_ratio,
        empty_cells=EmptyCells.CORRECTED,
        arms_add=True,
        comparative=True,
        has_units=False,
        spellings=("rr", "riskratio", "relativerisk"),
        rough=rough.log_risk_ratio,
        smoothed_variance=counts.smoothed_risk_ratio_variance,
        treated_risk=np.multiply,
    ),
    Measure(
        name="OR",
        label="Odds ratio",
        scale=LOG,
        kinds=(*TWO_BY_TWO, *_MODELLED),
        formula=counts.log_odds_ratio,
        empty_cells=EmptyCells.CORRECTED,
        arms_add=True,
        comparative=True,
        has_units=False,
        spellings=("or", "oddsratio"),
        rough=rough.log_odds_ratio,
        smoothed_variance=counts.smoothed_odds_ratio_variance,
        treated_risk=counts.risk_from_odds_ratio,
    ),
    Measure(
        name="RD",
        label="Risk difference",
        scale=IDENTITY,
        kinds=("binary", "reported", "network"),
        formula=counts.risk_difference,
        empty_cells=EmptyCells.VARIANCE_ONLY,
        arms_add=True,
        comparative=True,
        has_units=True,
        spellings=("rd", "riskdifference"),
        treated_risk=np.add,
    ),
    Measure(
        name="PETO",
        label="Peto odds ratio",
        keeps_capital=True,
        scale=LOG,
        kinds=(*TWO_BY_TWO, "reported", "network"),
        formula=counts.peto_log_odds_ratio,
        empty_cells=EmptyCells.UNCORRECTED,
        comparative=True,
        has_units=False,
        rough=rough.log_odds_ratio,
        treated_risk=counts.risk_from_odds_ratio,
    ),
    Measure(
        name="IRR",
        label="Rate ratio",
        scale=LOG,
        kinds=("person_time", *_MODELLED),
        formula=counts.log_rate_ratio,
        empty_cells=EmptyCells.CORRECTED,
        arms_add=True,
        comparative=True,
        has_units=False,
        spellings=("irr", "rateratio", "incidencerateratio"),
        rough=rough.log_rate_ratio,
        treated_risk=np.multiply,
        per_time=True,
    ),
    Measure(
        name="IRD",
        label="Rate difference",
        scale=IDENTITY,
        kinds=("person_time", "reported", "network"),
        formula=counts.rate_difference,
        empty_cells=EmptyCells.VARIANCE_ONLY,
        arms_add=True,
        comparative=True,
        has_units=True,
        spellings=("ird", "ratedifference"),
        treated_risk=np.add,
        per_time=True,
    ),
    Measure(
        name="HR",
        label="Hazard ratio",
        scale=LOG,
        kinds=("dose_response", "reported", "network"),
        formula=None,
        comparative=True,
        has_units=False,
        spellings=("hr", "hazardratio"),
        treated_risk=counts.risk_from_hazard_ratio,
    ),
    Measure(
        name="PR",
        label="Prevalence ratio",
        scale=LOG,
        kinds=("reported",),
        formula=None,
        comparative=True,
        has_units=False,
        spellings=("prevalenceratio",),
        treated_risk=np.multiply,
    ),
    Measure(
        name="MD",
        label="Mean difference",
        scale=IDENTITY,
        kinds=("continuous", "dose_response", "reported", "network"),
        formula=means.mean_difference,
        arms_add=True,
        comparative=True,
        has_units=True,
        spellings=("md", "wmd", "meandifference", "meandiff"),
        rough=rough.mean_difference,
    ),
    Measure(
        name="SMD",
        label="Standardised mean difference",
        scale=IDENTITY,
        kinds=("continuous", "reported", "network"),
        formula=means.hedges_g,
        comparative=True,
        has_units=False,
        spellings=(
            "smd",
            "hedgesg",
            "cohensd",
            "standardisedmeandifference",
            "standardizedmeandifference",
            "stdmeandifference",
        ),
        rough=rough.standardised_difference,
        source="Hedges' g; Hedges 1981",
    ),
    Measure(
        name="ROM",
        label="Ratio of means",
        scale=LOG,
        kinds=("continuous", "reported", "network"),
        formula=means.log_ratio_of_means,
        arms_add=True,
        comparative=True,
        has_units=False,
        spellings=("ratioofmeans", "responseratio"),
        source="Hedges et al. 1999",
    ),
    _STANDARDISED_CHANGE,
    replace(
        _STANDARDISED_CHANGE,
        name="SMC_CHANGE",
        formula=one_group.change_over_its_sd,
        spellings=(),
        source="in SDs of the change; Gibbons et al. 1993",
        choice=("standardise_by", "change"),
        variant_of="SMC",
    ),
    Measure(
        name="MEAN",
        label="Mean",
        scale=IDENTITY,
        kinds=("mean", "reported"),
        formula=one_group.mean,
        comparative=False,
        has_units=True,
    ),
    Measure(
        name="CORRELATION",
        label="Correlation",
        scale=FISHER_Z,
        kinds=("correlation", "reported"),
        formula=one_group.fisher_z,
        comparative=True,
        has_units=False,
        source="Fisher 1921",
    ),
    _PROPORTION,
    replace(
        _PROPORTION,
        name="PROPORTION_ARCSINE",
        scale=ARCSINE,
        formula=proportions.arcsine,
        empty_cells=EmptyCells.UNCORRECTED,
        usual_tau=_TAU_OF_ANGLES,
        choice=("transform", "arcsine"),
        variant_of="PROPORTION",
    ),
    replace(
        _PROPORTION,
        name="PROPORTION_FREEMAN_TUKEY",
        scale=FREEMAN_TUKEY,
        kinds=("proportion",),
        formula=proportions.freeman_tukey,
        empty_cells=EmptyCells.UNCORRECTED,
        usual_tau=_TAU_OF_ANGLES,
        source="Freeman and Tukey 1950; turned back at the harmonic mean of the pooled studies' sizes, Miller 1978",
        choice=("transform", "freeman_tukey"),
        variant_of="PROPORTION",
    ),
    replace(
        _PROPORTION,
        name="PROPORTION_RAW",
        scale=RAW_PROPORTION,
        formula=proportions.raw,
        empty_cells=EmptyCells.VARIANCE_ONLY,
        has_units=True,
        source="untransformed, with limits held between 0 and 1",
        choice=("transform", "none"),
        variant_of="PROPORTION",
    ),
    Measure(
        name="RATE",
        label="Rate",
        scale=LOG,
        kinds=("rate", "reported"),
        formula=counts.log_rate,
        empty_cells=EmptyCells.CORRECTED,
        comparative=False,
        has_units=False,
        per_time=True,
    ),
    Measure(
        name="ACCURACY",
        label="Test accuracy",
        scale=LOGIT,
        kinds=("accuracy",),
        formula=None,
        comparative=False,
        has_units=False,
        source="sensitivity and specificity",
        terms={
            **dict.fromkeys(("sensitivity", "specificity"), replace(LOGIT, text=digits.accuracy)),
            **dict.fromkeys(("positive_likelihood_ratio", "negative_likelihood_ratio", "diagnostic_odds_ratio"), LOG),
        },
    ),
    Measure(
        name="GENERIC",
        label="Effect",
        scale=IDENTITY,
        kinds=("reported", "network"),
        formula=None,
        comparative=True,
        has_units=True,
        generic=True,
    ),
    Measure(
        name="GENERIC_RATIO",
        label="Ratio",
        scale=LOG,
        kinds=("reported", "network"),
        formula=None,
        comparative=True,
        has_units=False,
        generic=True,
    ),
)

MEASURES = {measure.name: measure for measure in _DEFINED}
# Those that a config or a file may name.
STATED = {measure.name: measure for measure in _DEFINED if not measure.variant_of}
if len(MEASURES) < len(_DEFINED):
    raise ValueError("Two measures have one name.")


def variant(name: str, keys: Mapping[str, Any]) -> str:
    """The name of a measure as it is pooled under a dataset's keys."""
    chosen = (own for own in _DEFINED if own.variant_of == name and own.choice and keys[own.choice[0]] == own.choice[1])
    return next((own.name for own in chosen), name)
