"""The tables that every review has."""

from workflow_lib.core.remarks import Weight
from workflow_lib.core.schemas import multivariate, shared
from workflow_lib.core.schemas.dose import ON_CURVE
from workflow_lib.core.schemas.stages import SOURCE, TREATMENT, VARIANCE
from workflow_lib.core.schemas.table import (
    FRACTION,
    NOT_NEGATIVE,
    PERCENT,
    Table,
    flag,
    limits,
    number,
    prefixed,
    text,
    whole,
)

_IF_INDEPENDENT = "of a dose-response line, if a study's ratios are taken as independent"
_UNCORRECTED = [prefixed("uncorrected_", column, _IF_INDEPENDENT) for column in (shared.ESTIMATE, shared.SE)]
_WEIGHT = number("weight", "The study's weight, in percent")
_REFITTED = (*shared.FIT, shared.P, shared.TAU2, shared.I2)
_COUNTED = {"events": "events", "n": "size", "time": "person-time"}
_MESSAGE = text("message", "The matter in words")

SUMMARY = Table(
    "summary",
    *shared.OF_MODEL,
    shared.TERM,
    shared.MEASURE,
    shared.K,
    *shared.FIT,
    shared.P,
    shared.DF,
    text("test", "The test behind the interval and `p`"),
    shared.TAU2,
    *limits("tau2_", "τ²", NOT_NEGATIVE),
    shared.I2,
    *limits("i2_", "I²", PERCENT),
    number("h2", "H², the ratio of total to sampling variance"),
    number("r2", "The fraction of τ² that the moderators explain", FRACTION),
    shared.Q,
    *shared.PREDICTED,
    *shared.OUTCOME,
    *_UNCORRECTED,
    prefixed("uncorrected_", shared.Q, _IF_INDEPENDENT),
    shared.PROBABILITY_BELOW,
    shared.CATEGORY,
    number("baseline", "The control risk or rate behind the term `difference`", NOT_NEGATIVE),
    shared.NNT,
    *shared.NNT_LIMITS,
    number("study_variance", "In a count model, the variance of the studies' baselines", NOT_NEGATIVE),
    number(
        "correlation", "The correlation of those baselines with the effects, or of a study's true outcomes", (-1, 1)
    ),
    number("participant_variance", "The variance of the participants' intercepts", NOT_NEGATIVE),
    whole("nodes", "The quadrature nodes in each dimension"),
    whole("k_studies", "Under `dependence`, the number of studies"),
    number("model_se", "For clustered estimates, the standard error before it is made robust", NOT_NEGATIVE),
    number("tau2_between", "For clustered estimates, the part of τ² between studies", NOT_NEGATIVE),
    number("tau2_within", "For clustered estimates, the part of τ² within studies", NOT_NEGATIVE),
    multivariate.AGAINST,
    text("recorded_as", "The method that a RevMan file records, in words"),
    shared.LEVEL.meaning_here("The level that a RevMan file records, in percent"),
    flag("intercept", "Whether the row holds only where the moderators are zero, and so is no pooled effect"),
    text("interval", "What `lower` and `upper` are, such as `95% CI` or `95% CrI`"),
    *limits("truncated_", "the truncated Hartung-Knapp interval, where the plain one is narrower than z's"),
    number("tau2_se", "The large-sample standard error of τ², for independent estimates", NOT_NEGATIVE),
    *shared.EFFICACY,
    shared.PRINT_AS,
    about="The pooled estimates.",
    row="a term of a model",
    always_written=True,
)

EFFECTS = Table(
    "effects",
    *shared.OF_ANALYSIS,
    *shared.DATA_ROW,
    shared.MEASURE,
    shared.ESTIMATE,
    VARIANCE,
    shared.SE,
    shared.EFFECT,
    *shared.INTERVAL,
    *TREATMENT,
    shared.DOSE,
    shared.CATEGORY,
    *SOURCE,
    multivariate.TREATMENT,
    multivariate.AGAINST,
    text("outcome", "The outcome, under `dependence: outcomes`"),
    about="The studies' own estimates. Participant data have none.",
    row="a row of the data",
    always_written=True,
)

STUDIES = Table(
    "studies",
    *shared.OF_MODEL,
    *shared.DATA_ROW,
    shared.ESTIMATE.meaning_here("The study's own estimate, on the analysis scale"),
    shared.SE,
    _WEIGHT,
    number("shrunken", "The model's estimate of the study's true effect, on the analysis scale"),
    number("shrunken_se", "The standard error of `shrunken`", NOT_NEGATIVE),
    *(prefixed("without_", column, "of the model without this study") for column in _REFITTED),
    number("studentized_residual", "The study's distance from the fit without it, in standard errors"),
    number("cooks_distance", "How far leaving the study out moves the coefficients", NOT_NEGATIVE),
    text("flag", "Whether the study is an outlier, influential, or both"),
    whole("ratios", "The number of the study's dose-response ratios"),
    *_UNCORRECTED,
    prefixed("uncorrected_", _WEIGHT, _IF_INDEPENDENT),
    number("weight_change", "The percentage by which allowing for that correlation changes 1/se²"),
    number("fit_statistic", "The χ² of the study's ratios about its own line"),
    number("fit_df", "Its degrees of freedom"),
    number("fit_p", "Its p value", FRACTION),
    text("subgroup", "The study's subgroup in a RevMan file"),
    shared.CATEGORY,
    *(
        number(f"{part}_{arm}", f"From participant data, the {arm} arm's {noun}", NOT_NEGATIVE)
        for arm in ("treated", "control")
        for part, noun in _COUNTED.items()
    ),
    about="Each study's weight and influence.",
    row="a study in a model",
    always_written=True,
)

TESTS = Table(
    "tests",
    *shared.OF_MODEL,
    text("test", "The test's name"),
    shared.TERM.meaning_here("The moderator or subgrouping that is tested, if the test has one"),
    number("statistic", "The test's statistic"),
    shared.DF.meaning_here("Its degrees of freedom"),
    number("df2", "The denominator's degrees of freedom, in an F test"),
    shared.P,
    shared.ESTIMATE.meaning_here("A funnel test's slope, or Kendall's τ"),
    shared.SE,
    shared.I2.meaning_here("I² between subgroups, or from a count model's test of heterogeneity, in percent"),
    text("preferred", "`yes` for the funnel test that suits the data"),
    shared.CATEGORY,
    shared.NOTE,
    shared.K.meaning_here("In a test of subgroups or of a funnel, the number of studies or estimates that it used"),
    about="Tests of heterogeneity, moderators, subgroups, non-linearity and small-study effects.",
    row="a test",
    always_written=True,
)

CURVE = Table(
    "curve",
    *shared.OF_MODEL,
    *ON_CURVE,
    shared.NOTE,
    about="The pooled dose-response ratio at stated doses.",
    row="a dose",
    always_written=True,
)

WARNINGS = Table(
    "warnings",
    *shared.OF_ANALYSIS,
    shared.STUDY,
    text("check", "The name of the check"),
    _MESSAGE,
    about="What the author should look at.",
    row="a warning",
    always_written=True,
)

REMARKS = Table(
    "remarks",
    *shared.OF_MODEL,
    shared.STUDY,
    text("code", "The remark's lasting name"),
    text("weight", "How much a reader needs to see it", (weight.value for weight in Weight)),
    text("facts", "The values in the message, as JSON"),
    _MESSAGE,
    about="What the stages say of their own work, for programs to read.",
    row="a remark",
    always_written=True,
)

FINDINGS = Table(
    "findings",
    *shared.OF_ANALYSIS,
    text("title", "The analysis's title in a RevMan file, or else the dataset's"),
    shared.MODEL,
    text("method", "The model in words"),
    shared.TERM,
    shared.MEASURE,
    whole("studies", "The number of studies that the fit used"),
    number(
        "participants",
        "The people in the rows that it used; empty unless every study gives it. For sensitivity, those with the "
        "condition; for specificity, those without",
        NOT_NEGATIVE,
    ),
    shared.EFFECT,
    *shared.INTERVAL,
    shared.LEVEL,
    shared.P,
    shared.I2,
    shared.TAU2,
    *shared.PREDICTED,
    *shared.ABSOLUTE,
    text("absolute_effect", "The absolute effect in words"),
    *shared.OUTCOME,
    *shared.EFFICACY,
    text("per", "What a slope is per"),
    text("left_out", "The studies and rows that the estimate does not use, and why"),
    text("caveats", "What could change a reader's conclusion"),
    multivariate.AGAINST,
    *limits("i2_", "I²", PERCENT),
    *limits("tau2_", "τ²", NOT_NEGATIVE),
    text("certainty", "The author's rating, unless it has lapsed", ("high", "moderate", "low", "very low")),
    about="The summary of findings.",
    row="an analysis, or one of its control risks or categories of outcome",
)

TABLES = (SUMMARY, EFFECTS, STUDIES, TESTS, CURVE, WARNINGS, REMARKS, FINDINGS)
