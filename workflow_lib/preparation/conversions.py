"""The rules of the preparation stage, as the table `derivations`, the forest plot and the methods text word them."""

from dataclasses import dataclass

import pandas as pd

from workflow_lib.core.remarks import Remark, Weight
from workflow_lib.core.wording import counted

_REFERENCES = {
    "Chinn 2000": "Chinn S. A simple method for converting an odds ratio to effect size for use in meta-analysis. "
    "Stat Med 2000;19:3127–31.",
    "Elbourne et al. 2002": "Elbourne DR, Altman DG, Higgins JPT, Curtin F, Worthington HV, Vail A. Meta-analyses "
    "involving cross-over trials: methodological issues. Int J Epidemiol 2002;31:140–9.",
    "Furukawa et al. 2006": "Furukawa TA, Barbui C, Cipriani A, Brambilla P, Watanabe N. Imputing missing standard "
    "deviations in meta-analyses can provide accurate results. J Clin Epidemiol 2006;59:7–10.",
    "Higgins et al. 2024": "Higgins JPT, Thomas J, Chandler J, Cumpston M, Li T, Page MJ, Welch VA, eds. Cochrane "
    "handbook for systematic reviews of interventions. Version 6.5. Cochrane; 2024.",
    "Luo et al. 2018": "Luo D, Wan X, Liu J, Tong T. Optimally estimating the sample mean from the sample size, "
    "median, mid-range, and/or mid-quartile range. Stat Methods Med Res 2018;27:1785–805.",
    "Shi et al. 2020": "Shi J, Luo D, Weng H, Zeng XT, Lin L, Chu H, Tong T. Optimally estimating the sample standard "
    "deviation from the five-number summary. Res Synth Methods 2020;11:641–54.",
    "Tierney et al. 2007": "Tierney JF, Stewart LA, Ghersi D, Burdett S, Sydes MR. Practical methods for "
    "incorporating summary time-to-event data into meta-analysis. Trials 2007;8:16.",
    "Wan et al. 2014": "Wan X, Wang W, Liu J, Tong T. Estimating the sample mean and standard deviation from the "
    "sample size, median, range and/or interquartile range. BMC Med Res Methodol 2014;14:135.",
    "Zhang and Yu 1998": "Zhang J, Yu KF. What's the relative risk? A method of correcting the odds ratio in cohort "
    "studies of common outcomes. JAMA 1998;280:1690–1.",
}
_HANDBOOK = "Higgins et al. 2024"
_NORMAL = "The measurements are normally distributed."
_LOGISTIC = "The event is a cut-off on a logistic variable that has the same spread in both arms."

# What prose calls each dataset key that stands in for a blank cell.
ASSUMPTIONS = {
    "baseline_correlation": "correlation with baseline",
    "crossover_correlation": "correlation between periods",
    "icc": "intracluster correlation",
    "assumed_control_risk": "control risk",
    "sampling_correlation": "correlation between subscales",
}


@dataclass(frozen=True, kw_only=True)
class Conversion:
    """A rule.

    code: its name in the table `derivations`.
    mark: the footnote on its studies in a forest plot.
    done: what follows "In 3 studies, " in the methods text.
    formula: its arithmetic, for the table.
    source: its citation, if it has one.
    assumes: what must hold for it to be right, apart from any assumed number.
    key: the dataset's key whose value it takes where the row's cell of that name is blank.
    approximate: whether it estimates a number, where other rules only rearrange the paper's own.
    """

    code: str
    mark: str
    done: str
    formula: str
    source: str = ""
    assumes: str = ""
    key: str = ""
    approximate: bool = False

    def __post_init__(self) -> None:
        cited = {self.source: _REFERENCES[self.source]} if self.source else {}
        NOTES[self.code] = Remark(self.code, Weight.NOTE, self._footnote, methods=self._sentence, references=cited)

    def _footnote(self, position: int, assumed: float | None = None) -> str:
        if assumed is None:
            return f"{self.mark}."
        return f"{self.mark}; {ASSUMPTIONS[self.key]} assumed to be {assumed:g}."

    def _sentence(self, made: pd.DataFrame) -> str:
        studies = counted(made["study"].nunique(), "study", "studies")
        text = f"In {studies}, {self.done}"
        if self.source:
            text += f" ({self.source})"
        if "assumed" in made and len(assumed := made.dropna(subset="assumed")):
            some = "" if len(assumed) == len(made) else " where a study gave none"
            text += f"; the {ASSUMPTIONS[self.key]} was assumed to be {assumed['assumed'].iloc[0]:g}{some}"
        return f"{text}."


# For each rule's code, the remark that marks a study as having gone through it.
NOTES: dict[str, Remark] = {}

COUNT_FROM_PERCENT = Conversion(
    code="count_from_percent",
    mark="Events from a percentage",
    done="events were recovered from a percentage that only one whole count gives",
    formula="The one whole number that rounds to this percentage of n",
)
COUNT_NEAR_PERCENT = Conversion(
    code="count_near_percent",
    mark="Events approximated from a percentage",
    done="events were approximated from a percentage that does not fix the count",
    formula="The whole number nearest to percent × n/100",
    assumes="The percentage is of these n people.",
    approximate=True,
)
SD_FROM_SE = Conversion(
    code="sd_from_se",
    mark="SD from a standard error",
    done="SDs were calculated from standard errors",
    formula="se × √n",
    source=_HANDBOOK,
)
SD_FROM_INTERVAL = Conversion(
    code="sd_from_interval",
    mark="SD from the mean's interval",
    done="SDs were calculated from the means' confidence intervals",
    formula="√n × (upper − lower)/2t, with t on n − 1 degrees of freedom",
    source=_HANDBOOK,
    assumes="The interval is a t interval.",
)
MEAN_FROM_MEDIAN = Conversion(
    code="mean_from_median",
    mark="Mean estimated from a median",
    done="means were estimated from medians with their quartiles or range",
    formula="A weighted mean of the median, the mid-quartile and the mid-range, as far as they are given",
    source="Luo et al. 2018",
    assumes=_NORMAL,
    approximate=True,
)
MEDIAN_AS_MEAN = Conversion(
    code="median_as_mean",
    mark="Median taken as the mean",
    done="medians that came with only the width of their interquartile range or range were taken as means",
    formula="The median",
    assumes="The distribution is symmetric.",
    approximate=True,
)
SD_FROM_WIDTH = Conversion(
    code="sd_from_quartiles_or_range",
    mark="SD estimated from quartiles or a range",
    done="SDs were estimated from quartiles or a range",
    formula="The interquartile range, or the range, over that expected of n standard normal values",
    source="Wan et al. 2014",
    assumes=_NORMAL,
    approximate=True,
)
SD_FROM_BOTH_WIDTHS = Conversion(
    code="sd_from_quartiles_and_range",
    mark=SD_FROM_WIDTH.mark,
    done="SDs were estimated from quartiles and range together",
    formula="A weighted mean of the estimates from the range and from the quartiles",
    source="Shi et al. 2020",
    assumes=_NORMAL,
    approximate=True,
)
SD_BORROWED = Conversion(
    code="sd_borrowed",
    mark="SD borrowed from the other studies",
    done="a missing SD was replaced by the pooled SD of the same arm in the other studies",
    formula="√(Σ(n − 1)sd² / Σ(n − 1)), over the same arm of the studies whose SD is known",
    source="Furukawa et al. 2006",
    assumes="The studies use one scale, and their people vary alike.",
    approximate=True,
)
FROM_DIFFERENCE = Conversion(
    code="from_difference",
    mark="From a difference in means",
    done="the effect came from the difference in means with its standard error, interval or p value",
    formula="Both arms have SD = se/√(1/n_treated + 1/n_control); an interval or p is from t on their sum less 2",
    source=_HANDBOOK,
    assumes="The difference is unadjusted, and the arms have the same SD.",
)
FROM_LOGRANK = Conversion(
    code="from_logrank",
    mark="From O − E and V",
    done="the log ratio was taken as (O − E)/V, with variance 1/V",
    formula="(O − E)/V, with variance 1/V",
    source="Tierney et al. 2007",
    assumes="O − E is that of the treated arm.",
)
REPORTED_EFFECT = Conversion(
    code="reported_effect",
    mark="The effect as the paper reports it",
    done="the reported effect was used for want of the arms' data",
    formula="On the analysis scale; an interval gives se = width/2z",
)
VARIANCE_FROM_P = Conversion(
    code="variance_from_p",
    mark="Standard error from a p value",
    done="the standard error of a reported effect was calculated from its p value",
    formula="(estimate/z)², where z is the normal deviate of p",
    source=_HANDBOOK,
    assumes="p is two-sided, and from a normal test of this effect.",
)
VARIANCE_FROM_SIZES = Conversion(
    code="variance_from_sizes",
    mark="Standard error from the arms' sizes",
    done="the standard error of a reported standardised mean difference was calculated from the arms' sizes",
    formula="1/n_treated + 1/n_control + estimate²/2(n_treated + n_control)",
    assumes="The arms hold different people, and the difference is unadjusted.",
)
EFFECT_FROM_ARMS = Conversion(
    code="effect_from_arms",
    mark="Effect calculated from the arms' data",
    done="the effect was calculated from the arms' data for want of a reported one",
    formula="The measure's own formula, under the dataset's rule for zero cells",
)
OTHER_MEASURE_FROM_ARMS = Conversion(
    code="other_measure_from_arms",
    mark="Its outcome was recorded in the other way, as counts or as means",
    done="the outcome had been recorded as counts where the other studies had means, or the reverse",
    formula="The log odds ratio of the counts, or the difference in means over their pooled SD",
)
SMD_FROM_ODDS_RATIO = Conversion(
    code="smd_from_odds_ratio",
    mark="Converted from an odds ratio",
    done="an odds ratio was converted to a standardised mean difference",
    formula="log OR × √3/π",
    source="Chinn 2000",
    assumes=f"{_LOGISTIC} It stands for a high score.",
    approximate=True,
)
ODDS_RATIO_FROM_SMD = Conversion(
    code="odds_ratio_from_smd",
    mark="Converted from a standardised mean difference",
    done="a standardised mean difference was converted to an odds ratio",
    formula="SMD × π/√3",
    source="Chinn 2000",
    assumes=SMD_FROM_ODDS_RATIO.assumes,
    approximate=True,
)
RISK_RATIO_FROM_ODDS_RATIO = Conversion(
    code="risk_ratio_from_odds_ratio",
    mark="Converted from an odds ratio",
    done="an odds ratio was converted to a risk ratio",
    formula="OR/(1 − risk + risk × OR), with the delta method's variance",
    source="Zhang and Yu 1998",
    assumes="The control risk is known without error.",
    key="assumed_control_risk",
    approximate=True,
)
UNITS = Conversion(
    code="units",
    mark="Converted to the common unit",
    done="measurements were converted to a common unit",
    formula="Multiplied by unit_factor; a variance, by its square",
)
CHANGE = Conversion(
    code="change_from_baseline",
    mark="Change from baseline",
    done="changes from baseline and their SDs were calculated from the baseline and final values",
    formula="mean − baseline_mean, with SD √(sd² + baseline_sd² − 2r × sd × baseline_sd)",
    source=_HANDBOOK,
    assumes="The same people were measured both times.",
    key="baseline_correlation",
)
CORRELATION_ASSUMED = Conversion(
    code="correlation_assumed",
    mark="Correlation not reported",
    done="the correlation of the two measurements was not reported",
    formula="The value in the config",
    key="baseline_correlation",
)
ARMS_COMBINED = Conversion(
    code="arms_combined",
    mark="Several arms combined",
    done="arms that shared a comparator were combined into one",
    formula="Counts are summed; the mean and SD are those of the joined sample",
    source=_HANDBOOK,
    assumes="The arms hold different people.",
)
CROSSOVER = Conversion(
    code="crossover",
    mark="Crossover trial, analysed as paired",
    done="the variance allowed for the pairing in a crossover design",
    formula="v₁ + v₀ − 2r√(v₁v₀), of the two periods' variances; for an SMD, 2(1 − r)(1 + g²/2)/n",
    source="Elbourne et al. 2002",
    assumes="Nothing carries over between the periods, and they do not differ.",
    key="crossover_correlation",
)
CLUSTERS = Conversion(
    code="clusters",
    mark="Cluster design, weighted by its effective size",
    done="sizes were divided, or the variance multiplied, by the design effect of clustering",
    formula="The design effect, 1 + (cluster_size − 1) × icc, divides counts and sizes, or multiplies a variance",
    source=_HANDBOOK,
    assumes="The paper's numbers do not already allow for clustering.",
    key="icc",
)
REVERSED = Conversion(
    code="reversed",
    mark="Direction reversed",
    done="the direction of the effect was reversed to match the other studies",
    formula="The estimate changes sign, as do the means or the correlation that it comes from",
)
EVENTS_REVERSED = Conversion(
    code="reversed_events",
    mark="Direction reversed: the people without its event are counted",
    done="the people without the event were counted, to match the direction of the other studies",
    formula="n − events",
)
ARMS_REVERSED = Conversion(
    code="reversed_arms",
    mark="Direction reversed: its arms have changed places",
    done="the ratio was inverted to match the direction of the other studies",
    formula="The arms are exchanged",
)
STRATA_POOLED = Conversion(
    code="strata_pooled",
    mark="Strata pooled within the study",
    done="strata were first pooled within the study",
    formula="The inverse-variance common effect of the strata; in a single arm, the joined sample",
    assumes="The strata hold different people.",
)
SUBSCALES_AVERAGED = Conversion(
    code="subscales_averaged",
    mark="Subscales averaged within the study",
    done="the effects on several subscales were first averaged within the study",
    formula="The mean of m estimates, with variance (Σv + rΣ√(vᵢvⱼ) over i ≠ j)/m²",
    assumes="The subscales were measured in the same people.",
    key="sampling_correlation",
)
