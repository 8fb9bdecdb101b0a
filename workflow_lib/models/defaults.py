"""Which models are fitted: those in the config, or else sound ones for the table."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from workflow_lib.core.evidence import Evidence
from workflow_lib.core.kinds import FOR_ESTIMATES, KINDS, TWO_ARM_COUNTS
from workflow_lib.core.measures import MEASURES
from workflow_lib.core.numerics.groups import Bools
from workflow_lib.core.prepared import BY_ESTIMATE, marked
from workflow_lib.core.remarks import Remark, Topic, Weight
from workflow_lib.effects.stage import arms_of
from workflow_lib.models.methods import METHODS, Model
from workflow_lib.models.methods.as_recorded import AsRecorded
from workflow_lib.models.methods.closed_form import Peto
from workflow_lib.models.methods.glmm import Glmm
from workflow_lib.models.methods.multivariate import Multivariate
from workflow_lib.models.methods.pooling import Common
from workflow_lib.models.methods.trend import Trend
from workflow_lib.models.without_counts import countable

# Counts are sparse, as RARE words it, if one study in so many has an arm without events, or half the arms have few.
EMPTY_ONE_IN, FEW_EVENTS = 50, 5
# A Poisson model overstates the variance of a risk p by 1/(1 − p), which is a quarter at this risk.
HIGHEST_POISSON_RISK = 0.2


def _reason(code: str, note: str, methods: str) -> Remark:
    """Why a model was chosen. A choice that the data made belongs in the methods text."""
    return Remark(
        f"default_for_{code}",
        Weight.RECORD,
        note,
        methods=lambda made: methods.format(model=made["model"].iloc[0]),
        topic=Topic.MODELS,
    )


RARE = _reason(
    "sparse_counts",
    "Added because counts are sparse, as with rare events: at least one study in 50 has an arm without events, or "
    "half of the arms have fewer than five. Inverse-variance pooling can then be biased, and this model needs no "
    "correction for zero cells.",
    "The model “{model}” was added by default where counts were sparse: at least one study in 50 had an arm "
    "without events, or half of the arms had fewer than five events.",
)
MIXED = _reason(
    "estimates",
    "Added because some studies enter by their estimate, which a method that pools counts cannot use.",
    "The model “{model}” was added by default where some studies entered by their estimate.",
)
RECURRENT = _reason(
    "recurrent_events",
    "Each participant has a random intercept, because some have more than one event.",
    "The model “{model}” was chosen by default where some participants had more than one event.",
)


@dataclass(frozen=True)
class Plan:
    """A model, the analyses that get it, and the reason if the choice needs one."""

    name: str
    model: Model
    evidence: Evidence
    why: Remark | None = None


def planned_models(evidence: Evidence) -> list[Plan]:
    """The primary model comes first."""
    if evidence.settings.models:
        return [Plan(name, model, evidence) for name, model in evidence.settings.models.items()]
    usual = [Plan(name, model, evidence) for name, model in _usual_models(evidence).items()]
    usual = _led_by_all_studies(usual)
    return usual + [plan for plan in _for_some_analyses(evidence) if len(plan.evidence.analyses)]


def _led_by_all_studies(plans: list[Plan]) -> list[Plan]:
    """A count model is not primary in an analysis where it would leave out the studies that give only an estimate."""
    if len(plans) < 2 or plans[0].model.uses_estimates:
        return plans
    first, *others = plans
    evidence = first.evidence
    mixed = evidence.groups.any(marked(evidence.rows, BY_ESTIMATE))
    if not mixed.any():
        return plans
    leading = [] if mixed.all() else [Plan(first.name, first.model, evidence.only(~mixed))]
    return [*leading, *others, Plan(f"{first.name}_counts", first.model, evidence.only(mixed))]


def _usual_models(evidence: Evidence) -> dict[str, Model]:
    if "recorded_method" in evidence.rows:
        return {"as_recorded": AsRecorded()}
    if evidence.settings.dependence == "outcomes":
        return {"random": Multivariate(), "common": Multivariate(tau2="none")}
    kind = KINDS[evidence.kind]
    dependent = evidence.settings.dependence and not (kind.per_dose or kind.individuals)
    models = {
        name: METHODS[settings["method"]].model_validate(settings)
        for name, settings in (FOR_ESTIMATES if dependent else kind.default_models).items()
    }
    suited = {name: model for name, model in models.items() if _suits(model, evidence)}
    # A method that does not estimate the measure gives way to a common effect that does, or else stays and refuses.
    substitutes = [model for model in (Peto(), Common()) if _suits(model, evidence)]
    if len(suited) == len(models) or not substitutes:
        return models
    return suited | {substitutes[0].method: substitutes[0]}


def _suits(model: Model, evidence: Evidence) -> bool:
    return evidence.kind in model.kinds and evidence.measure in model.estimates()


def _for_some_analyses(evidence: Evidence) -> Iterator[Plan]:
    """The models that depend on an analysis's own data."""
    if KINDS[evidence.kind].per_dose:
        from workflow_lib.models.trend.support import supports_spline

        yield Plan("spline", Trend(curve="spline"), evidence.only(supports_spline(evidence)))
    elif KINDS[evidence.kind].individuals:
        from workflow_lib.models.glmm.participants import recurrent

        repeats = recurrent(evidence) & MEASURES[evidence.measure].per_time
        yield Plan("glmm", Glmm(structure="fixed_study"), evidence.only(~repeats))
        personal = Glmm(structure="fixed_study", participant_intercept=True)
        yield Plan("glmm_recurrent", personal, evidence.only(repeats), RECURRENT)
    elif _ratio_of_independent_counts(evidence) and "recorded_method" not in evidence.rows:
        # The conditional odds ratio needs whole counts, which effective counts are not.
        fractional = "clusters" in evidence.settings.adjust and evidence.measure == "OR"
        model = Glmm(structure="fixed_study" if fractional else "conditional")
        if (rare := has_rare_events(countable(evidence))).any():
            yield Plan("glmm", model, evidence.only(rare), RARE)
    mixed = evidence.groups.any(marked(evidence.rows, BY_ESTIMATE))
    if mixed.any() and "common" not in _usual_models(evidence):
        yield Plan("common", Common(), evidence.only(mixed), MIXED)


def _ratio_of_independent_counts(evidence: Evidence) -> bool:
    return evidence.kind in TWO_ARM_COUNTS and evidence.measure in Glmm.estimates() and not evidence.settings.dependence


def has_rare_events(evidence: Evidence) -> Bools:
    """There are events, but one study in 50 has an arm with none, or half of the arms have fewer than five.

    The model for a risk ratio is Poisson, which suits low risks only.
    """
    groups, arms = evidence.groups, arms_of(evidence)
    events = np.column_stack([arms.a, arms.c])
    sparse = EMPTY_ONE_IN * groups.count((events == 0).any(axis=1)) >= groups.sizes
    sparse |= groups.sum((events < FEW_EVENTS).mean(axis=1)) >= groups.sizes / 2
    if evidence.measure == "RR":
        people = groups.sum(arms.n1 + arms.n0)
        sparse &= groups.sum(events.sum(axis=1)) < HIGHEST_POISSON_RISK * people
    return sparse & groups.any(events.sum(axis=1))
