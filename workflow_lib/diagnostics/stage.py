"""Diagnose a dataset's fitted models."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from workflow_lib.core.evidence import Evidence
from workflow_lib.core.kinds import KINDS
from workflow_lib.core.numerics.groups import Bools
from workflow_lib.core.remarks import Remark, remarked
from workflow_lib.core.schemas import COLUMNS
from workflow_lib.core.tables import Tables, columns_of, combine, frame_of, labelled, places_in, says, stack
from workflow_lib.diagnostics import withheld
from workflow_lib.diagnostics.absolute import absolute_effects
from workflow_lib.diagnostics.accuracy import per_1000_tested, study_accuracy
from workflow_lib.diagnostics.accuracy_subgroups import accuracy_subgroups
from workflow_lib.diagnostics.caveats import bends, biases, flips
from workflow_lib.diagnostics.cumulative import cumulative
from workflow_lib.diagnostics.efficacy import with_efficacy
from workflow_lib.diagnostics.fitted import FittedModel, fitted_model
from workflow_lib.diagnostics.influence import leave_one_out
from workflow_lib.diagnostics.permutation import permutation_tests
from workflow_lib.diagnostics.regression import predictions
from workflow_lib.diagnostics.sensitivity import sensitivity
from workflow_lib.diagnostics.small_studies import applicable_tests, funnel_tests, with_omissions, withheld_test
from workflow_lib.diagnostics.subgroups import subgroups
from workflow_lib.diagnostics.trim_and_fill import trim_and_fill
from workflow_lib.models.accounting import complete_rows
from workflow_lib.models.defaults import Plan, planned_models
from workflow_lib.models.methods import Model
from workflow_lib.models.methods.glmm import Glmm
from workflow_lib.models.methods.pooling import Common, InverseVariance, Random
from workflow_lib.models.stage import without_meaningless_p

# These are made from a model's rows of `summary`, and keep only their own columns.
_FROM_SUMMARY = ("subgroups", "predictions", "cumulative", "trim_and_fill", "sensitivity")
_STUDY_KEYS = ["analysis", "model", "position"]
_LATER = (
    "Withheld, with the cumulative fits, for a glmm or bayes model that is not the first. "
    "Set diagnostics.refit_every_model to have them."
)


@dataclass
class _Done:
    """What need not be repeated for the next model: funnel tests by moderators and measure, and judged analyses."""

    funnels: dict[tuple[object, ...], pd.DataFrame] = field(default_factory=dict)
    judged: set[str] = field(default_factory=set)
    pooled: set[str] = field(default_factory=set)

    def first_time(self, fitted: FittedModel) -> Bools:
        """The analyses for which this is the first model with an estimate, or the one that gives the headline.

        That is the first without moderators.
        """
        first = _not_yet(fitted, self.judged)
        return first if fitted.moderated else _not_yet(fitted, self.pooled)


def _not_yet(fitted: FittedModel, seen: set[str]) -> Bools:
    analyses = fitted.evidence.analyses.tolist()
    first = np.array([name not in seen for name in analyses])
    seen.update(analyses)
    return first


def diagnose(evidence: Evidence, fits: Tables) -> Tables:
    """The diagnostics' own tables, and the whole of each table of `fits` that they extend.

    `fits` holds the models' tables for this `evidence`. Each model is refitted, with its own settings, to subsets of
    the studies and under other reasonable choices. What a model or the data do not allow is withheld, with the reason.
    """
    done, parts = _Done(), []
    plans = planned_models(evidence)
    for plan in plans:
        own = {name: _of_model(fits.get(name), plan.name) for name in ("summary", "studies", "prior_sensitivity")}
        for tables in _diagnose_model(plan, own, done) if len(own["summary"]) else ():
            parts.append({name: _arranged(name, rows, plan) for name, rows in tables.items() if len(rows)})
    if evidence.settings.subgroups and (reason := _why_no_subgroups(plans)):
        parts.append({"remarks": reason.about(evidence.per_analysis())})
    if evidence.kind == "dose_response":
        parts.append({"remarks": bends(plans, fits)})
    if evidence.kind == "accuracy":
        parts.append({"study_accuracy": study_accuracy(evidence)})
    found = combine(parts)
    if "remarks" in found:
        found |= remarked(found["remarks"])
        found["warnings"] = found["warnings"].drop_duplicates()
    for name in found.keys() & fits.keys():
        found[name] = _widened(fits[name], found[name]) if name == "studies" else stack([fits[name], found[name]])
    if evidence.settings.efficacy:
        found |= with_efficacy(fits | found, evidence.measure)
    return found


def _why_no_subgroups(plans: list[Plan]) -> Remark | None:
    """Why none of the models gives subgroups, if none does."""
    obstacles = [_obstacle(plan) for plan in plans if not plan.model.regressed_on]
    if not obstacles:
        return withheld.SUBGROUPS_MODERATED
    return obstacles[0] if all(obstacles) else None


def _diagnose_model(plan: Plan, fits: Tables, done: _Done) -> Iterator[Tables]:
    """Under `dependence`, an analysis in which no study repeats is diagnosed like any other."""
    evidence, settings = plan.evidence, plan.evidence.settings
    if plan.model.joint or evidence.kind == "accuracy":
        from workflow_lib.diagnostics.joint import without_each_study

        if evidence.kind == "accuracy" and "absolute_effects" not in settings.diagnostics.skip:
            yield per_1000_tested(evidence, fits["summary"])
        if evidence.kind == "accuracy" and isinstance(plan.model, Glmm):
            yield accuracy_subgroups(evidence, plan.model)
        yield without_each_study(evidence, plan.model, fits["summary"], fits["studies"])
        return
    if evidence.kind == "dose_response" and settings.control_risk:
        analyses = evidence.per_analysis()
        yield {"remarks": withheld.NOT_OFFERED.about(analyses, key="control_risk", method=plan.model.method)}
    if _obstacle(plan):
        return
    if settings.dependence:
        from workflow_lib.models.dependent.method import has_repeats

        repeats = has_repeats(complete_rows(evidence, plan.model))
        if repeats.any():
            yield from _dependent(replace(plan, evidence=evidence.only(repeats)), fits["summary"], done)
        evidence = replace(evidence.only(~repeats), settings=settings.model_copy(update={"dependence": None}))
    if len(evidence.rows):
        yield from _independent(replace(plan, evidence=evidence), fits, done)


def _independent(plan: Plan, fits: Tables, done: _Done) -> Iterator[Tables]:
    """The first model and the headline's get the sensitivity table. A costly other is not refitted by study."""
    fitted, slopes = fitted_model(plan, fits["summary"]), plan.evidence.kind == "dose_response"
    if not len(fitted.evidence.analyses):
        return
    first, skip = done.first_time(fitted), fitted.options.skip
    refitted = fitted.only(first) if fitted.model.costly and not fitted.options.refit_every_model else fitted
    influence, wanted = pd.DataFrame(), not {"leave_one_out", "cumulative"} <= set(skip)
    if wanted and refitted is not fitted and not fitted.moderated:
        rows = withheld_test(fitted.used, _LATER, "leave_one_out").assign(preferred="")
        yield {"tests": rows[~first & (fitted.used.groups.sizes > 1)]}
    if len(refitted.evidence.analyses):
        if "leave_one_out" not in skip:
            influence = leave_one_out(refitted)
        if "cumulative" not in skip:
            yield cumulative(refitted, influence)
        if wanted:
            yield {"studies": influence, "remarks": _too_large(refitted)}
    yield predictions(fitted)
    yield permutation_tests(fitted)
    yield subgroups(fitted, fits["studies"])
    if not isinstance(fitted.model, Common | Random):
        yield from _not_offered(fitted)
    elif fitted.model.sequential:
        from workflow_lib.diagnostics.sequential import sequential

        yield sequential(fitted, fitted.model.sequential)
    if "small_studies" not in skip:
        yield with_omissions(_funnel_tests(fitted, done), fitted.used)
        yield trim_and_fill(fitted)
    if "absolute_effects" not in skip and not slopes:
        yield absolute_effects(fitted)
    if first.any():
        leading = fitted.only(first)
        judged = _judged(leading, influence, fits["prior_sensitivity"], slopes)
        yield judged
        if not fitted.moderated:
            yield {"remarks": biases(leading, judged.get("sensitivity"))}


def _judged(
    fitted: FittedModel, influence: pd.DataFrame, priors: pd.DataFrame | None = None, slopes: bool = False
) -> Tables:
    """A model under the alternatives, with a caveat if its conclusion gives way."""
    tables = {} if "sensitivity" in fitted.options.skip else sensitivity(fitted, influence, priors)
    if not tables:
        return {}
    if slopes:
        tables = {name: rows.replace({"term": {"effect": "dose"}}) for name, rows in tables.items()}
    return tables | {"remarks": flips(tables["sensitivity"], fitted.evidence.measure)}


def _not_offered(fitted: FittedModel) -> Iterator[Tables]:
    """Predictions and permutations need an inverse-variance fit, unless the method makes its own."""
    model = fitted.model
    keys = []
    if model.predicts_at and "predictions" not in model.tables:
        keys.append("predict")
    if _permutes(model):
        keys.append("permutations")
    for key in keys:
        yield {"remarks": withheld.NOT_OFFERED.about(fitted.evidence.per_analysis(), key=key, method=model.method)}


def _permutes(model: Model) -> bool:
    return isinstance(model, InverseVariance) and model.permutations > 0


def _obstacle(plan: Plan) -> Remark | None:
    """Why a model cannot be refitted row by row, if it cannot. A study's doses reduce to one row, its slope."""
    if KINDS[plan.evidence.kind].several_rows and plan.evidence.kind != "dose_response":
        return withheld.SUBGROUPS_SEVERAL_ROWS
    return withheld.SUBGROUPS_CURVED if plan.model.curved else None


def _dependent(plan: Plan, summary: pd.DataFrame, done: _Done) -> Iterator[Tables]:
    """What can allow for dependence, and the reason for the rest."""
    from workflow_lib.diagnostics.dependent import diagnose_dependent

    own = diagnose_dependent(complete_rows(plan.evidence, plan.model), plan.model)
    yield own
    evidence, skip = plan.evidence, plan.evidence.settings.diagnostics.skip
    names = ["Residuals", "funnel tests", "cumulative fits"]
    allows = isinstance(plan.model, Common | Random)
    if not allows:
        names += ["the sensitivity table", "leave-one-out fits"]
        if evidence.settings.subgroups:
            names.append("subgroups")
    if _permutes(plan.model):
        names.append("the permutation test")
    yield {"remarks": withheld.NEED_INDEPENDENCE.about(evidence.per_analysis(), parts=names)}
    if "small_studies" not in skip:
        note = "Funnel tests are withheld: they assume independent estimates."
        yield {"tests": withheld_test(evidence, note, applicable_tests(evidence)[0])}
    if evidence.kind == "dose_response":
        return
    fitted = fitted_model(plan, summary)
    if not len(fitted.evidence.analyses):
        return
    if "absolute_effects" not in skip:
        yield absolute_effects(fitted)
    if allows and (first := done.first_time(fitted)).any():
        yield _judged(fitted.only(first), own.get("studies", pd.DataFrame()))


def _funnel_tests(fitted: FittedModel, done: _Done) -> pd.DataFrame:
    """The tests depend on the data and the moderators, not on the method; but `as_recorded` has its own estimates."""
    evidence, moderators = fitted.evidence, fitted.model.regressed_on
    key = (moderators, evidence.measure, fitted.model.follows_file, len(evidence.rows), *evidence.analyses.tolist())
    if key not in done.funnels:
        done.funnels[key] = funnel_tests(evidence, moderators)
    return done.funnels[key]


def _too_large(fitted: FittedModel) -> pd.DataFrame:
    (key, limit), used = fitted.limit, fitted.used
    return withheld.TOO_MANY_STUDIES.about(used.per_analysis(), ~fitted.affordable(used), key=key, limit=limit)


def _of_model(table: pd.DataFrame | None, model: str) -> pd.DataFrame:
    return pd.DataFrame() if table is None or not len(table) else table[says(table, "model", model)]


def _arranged(name: str, rows: pd.DataFrame, plan: Plan) -> pd.DataFrame:
    rows = labelled(rows, model=plan.name)
    if name in (*_FROM_SUMMARY, "studies"):
        rows = without_meaningless_p(rows, plan.evidence.measure, "without_p" if name == "studies" else "p")
    if name in _FROM_SUMMARY:
        # The pipeline adds `dataset`, and `level` is that of a subgroup which a RevMan file records.
        return rows.reindex(columns=[column for column in COLUMNS[name] if column not in ("dataset", "level")])
    return rows


def _widened(studies: pd.DataFrame, more: pd.DataFrame) -> pd.DataFrame:
    """The models' rows with the diagnostics' columns, and then any study that only the diagnostics list."""
    if not len(studies):
        return more
    places = places_in(more, studies, _STUDY_KEYS)
    found = columns_of(more, [name for name in more.columns.tolist() if name not in (*_STUDY_KEYS, "study")])
    own = columns_of(studies, [name for name in studies.columns.tolist() if name not in found])
    added = {name: pd.api.extensions.take(values, places, allow_fill=True) for name, values in found.items()}
    widened = frame_of(own | added, len(studies))
    unlisted = ~np.isin(np.arange(len(more)), places)
    return stack([widened, more[unlisted]]) if unlisted.any() else widened
