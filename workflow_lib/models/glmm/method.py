"""The method `glmm`."""

import numpy as np

from workflow_lib.core.evidence import Evidence
from workflow_lib.core.kinds import ONE_ARM_COUNTS
from workflow_lib.core.measures import MEASURES
from workflow_lib.core.moderators import splines
from workflow_lib.core.tables import Tables, combine
from workflow_lib.models.accuracy.method import fit_accuracy
from workflow_lib.models.glmm.arms import fit_arms
from workflow_lib.models.glmm.exclusive import fit_exclusive
from workflow_lib.models.glmm.participants import fit_participants
from workflow_lib.models.methods.glmm import ACCURACY_STRUCTURES, WITHOUT_SPLINES, Glmm
from workflow_lib.models.summary import NO_STUDY, refuse, study_counts
from workflow_lib.models.variants import in_own_measure

STRUCTURES = {
    "accuracy": ACCURACY_STRUCTURES,
    "proportion": ("random_study", "common"),
    "rate": ("random_study", "common"),
    "exclusive_outcomes": ("fixed_study", "common"),
    "participants": ("fixed_study", "common", "unstratified", "random_study", "bivariate"),
}
# The kind of table and the measure that can be read together, though nothing fits them.
WITHOUT_A_MODEL = ("exclusive_outcomes", "OR")
ONE_AT_A_TIME = {"exclusive_outcomes": fit_exclusive, "participants": fit_participants}


def structure_of(model: Glmm, kind: str) -> str:
    return model.structure or STRUCTURES.get(kind, ("fixed_study",))[0]


def fit(evidence: Evidence, model: Glmm, details: bool = True) -> Tables:
    """Fit a generalised linear mixed model to the uncorrected counts of every analysis.

    Events are Poisson (risks and rates, log link) or binomial (odds and proportions, logit link), with the linear
    predictor α_i + θ_i·z for study i and arm code z, and θ_i ~ N(θ, τ²). The structure says whether the α_i are fixed,
    random or conditioned away. Estimates maximise the likelihood, integrated by adaptive Gauss-Hermite quadrature.

    evidence: counts by arm, by category of outcome, by participant, or of a test's results.
    model: the structure, the test and any moderators.
    details: whether to add tests, differences and the studies' own rows to `summary`.

    Source: Bagos and Nikolopoulos (2009); the conditional model is that of Stijnen, Hamza and Özdemir (2010).
    """
    evidence, structure = in_own_measure(evidence, model), structure_of(model, evidence.kind)
    if reason := _unsuited(evidence, model, structure):
        return {"summary": refuse(evidence, reason).assign(k=study_counts(evidence))}
    if evidence.kind == "accuracy":
        return fit_accuracy(evidence, model, structure, details)
    if evidence.kind not in ONE_AT_A_TIME:
        return fit_arms(evidence, model, structure, details)
    places = np.arange(len(evidence.analyses))
    return combine(_fit_alone(evidence.only(places == place), model, structure, details) for place in places)


def _fit_alone(analysis: Evidence, model: Glmm, structure: str, details: bool) -> Tables:
    if not len(analysis.rows):
        return {"summary": refuse(analysis, NO_STUDY)}
    return ONE_AT_A_TIME[analysis.kind](analysis, model, structure, details)


def _unsuited(evidence: Evidence, model: Glmm, structure: str) -> str:
    """Why this model cannot be fitted to this kind of table, if it cannot."""
    kind, measure = evidence.kind, evidence.measure
    if measure not in model.estimates():
        ratio = "IRR" if MEASURES[measure].per_time else "OR"
        return f"Count models estimate a ratio. Use measure: {ratio}; its row `difference` gives the difference."
    if structure not in STRUCTURES.get(kind, (structure,)):
        return f"This kind of table has no structure {structure}. Use {' or '.join(STRUCTURES[kind])}."
    if (kind, measure) == WITHOUT_A_MODEL:
        return "Mutually exclusive outcomes have a Poisson model. Use measure: RR."
    if kind in WITHOUT_SPLINES and splines(model.moderators):
        return "A spline needs a table with one row a study. Name the column alone."
    if kind != "participants" and (model.covariates or model.participant_intercept):
        return "covariates and participant_intercept need participant data. For a study's traits, use moderators."
    two_effects = kind == "exclusive_outcomes" or (structure == "random_study" and kind not in ONE_ARM_COUNTS)
    if model.distribution == "discrete" and two_effects:
        return "A discrete distribution needs a model with one random effect. Use a normal distribution."
    return ""
