"""How the report shows each output table. A table that is not listed here is shown whole, under its own name."""

from dataclasses import dataclass


@dataclass(frozen=True)
class View:
    """`columns` are those to show, or all if empty. `effect` stands for the estimate with its interval."""

    title: str
    columns: str = ""
    explanation: str = ""
    opened: bool = False


_POOLED_SCALE = "Estimate, SE and τ² are on the scale of the analysis: for a ratio, its logarithm."

VIEWS = {
    "summary": View(
        "Models",
        "model term against k effect p tau2 tau2_lower i2 i2_lower r2 predicted_lower method status note",
        opened=True,
    ),
    "subgroups": View("Subgroups", "model subgroup_by subgroup k effect p tau2 i2 weight status note", opened=True),
    "predictions": View("Predictions", "model at effect predicted_lower status note", opened=True),
    "curve": View("Dose-response curve", "model dose effect predicted_lower note"),
    "ranking": View("Ranking", explanation="A P-score says how sure a treatment's lead is, not how large."),
    "comparisons": View("Every comparison", "model term k effect p direct_effect indirect_effect inconsistency_p"),
    "variance_components": View("Variance components", explanation=_POOLED_SCALE),
    "likelihood": View("Fit of each model"),
    "without_study": View("Without each study", "model study term effect p tau2 status note"),
    "per_1000_tested": View(
        "Results per 1,000 tested",
        "model prevalence true_positives false_negatives true_negatives false_positives ppv npv",
        opened=True,
    ),
    "subgroup_accuracy": View("Subgroups", "model subgroup_by subgroup term k effect tau2 status note", opened=True),
    "study_accuracy": View("Each study's accuracy"),
    "summary_roc": View("Parameters of the summary ROC plot"),
    "selection_weights": View("Chance of publication", explanation="Relative to the first interval of one-sided p."),
    "trend_fit": View("Fit of each curve", explanation="The likelihood and AIC are those of maximum likelihood."),
    "posterior": View("Posterior distributions", explanation=_POOLED_SCALE),
    "prior_sensitivity": View("Sensitivity to the priors", explanation=_POOLED_SCALE),
    "tests": View("Tests", "model test term statistic df df2 p preferred note"),
    "absolute_effects": View("Absolute effects", "model statement"),
    "sensitivity": View("Sensitivity", "model term choice variant k effect p tau2 conclusion changes status note"),
    "trim_and_fill": View("Trim and fill", "model side filled k effect p status note"),
    "studies": View(
        "Weights and influence",
        "model study weight without_effect studentized_residual cooks_distance flag",
        "“Without” is the pooled estimate when the study is left out.",
    ),
    "cumulative": View("Cumulative meta-analysis", "model study order_value k effect p i2"),
    "information_size": View(
        "Required information size", "model participants unadjusted diversity required conclusion concluded_at status"
    ),
    "sequential": View("Trial sequential analysis", explanation="A study without a boundary was not a look."),
    "audit": View("Comparison with the RevMan file"),
    "versions": View("Versions", "version model term measure k effect per"),
    "shifts": View(
        "Estimates before and after",
        "place model term old_k new_k old_effect old_per new_effect new_per new_studies corrections settings software "
        "conclusion_changed test_switched note",
        "The parts of a shift are on the scale of the analysis: for a ratio, its logarithm.",
    ),
    "changes": View("Changes to data and settings"),
    "columns": View("How the file's columns were read"),
    "effects": View(
        "Study estimates",
        "study category outcome treatment against dose effect estimate se correction omitted",
        _POOLED_SCALE,
    ),
    "derivations": View(
        "Derived numbers",
        "study quantity value cells formula assumptions approximate citation",
        "An estimate and its variance are on the scale of the analysis: for a ratio, its logarithm.",
    ),
    "data": View(
        "Data as analysed, after any conversions",
        explanation="Counts and sizes are as observed, before any allowance for clustering.",
    ),
}

# Stated in words elsewhere on the page, or of use only to software.
NOT_SHOWN = (
    "findings",
    "conclusions",
    "warnings",
    "remarks",
    "changes",
    "shifts",
    "columns",
    "covariance",
    "filled_studies",
    "draws",
    "study_draws",
    "curve_grid",
    "curve_points",
    "curve_covariance",
)

HEADINGS = {
    "effect": "Effect (interval)",
    "without_effect": "Without (interval)",
    "old_effect": "Before",
    "new_effect": "After",
    "old_per": "Unit before",
    "new_per": "Unit after",
    "old_k": "k before",
    "new_k": "k after",
    "predicted_lower": "Prediction interval",
    "p_score": "P-score",
    "aic": "AIC",
    "ppv": "PPV",
    "npv": "NPV",
    "tau2": "τ²",
    "diversity": "D² (%)",
    "z": "z",
    "i2": "I² (%)",
    "i2_lower": "I² interval",
    "r2": "R²",
    "se": "SE",
    "weight": "Weight (%)",
    "cooks_distance": "Cook's distance",
    "place": "Analysis",
    "source_row": "Row in file",
} | {name: name for name in ("k", "p", "df", "df2")}
