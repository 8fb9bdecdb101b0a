"""Every model of a dataset that sets `dependence` comes here. None may count a participant twice in silence."""

from dataclasses import replace

from workflow_lib.core.evidence import Evidence
from workflow_lib.core.kinds import KINDS
from workflow_lib.core.numerics.groups import Bools
from workflow_lib.core.remarks import Remark, Weight
from workflow_lib.core.tables import Tables, combine
from workflow_lib.covariance.shared_control import can_share_control
from workflow_lib.models.dependent.batch import Batch
from workflow_lib.models.dependent.tables import tabulate
from workflow_lib.models.design import designs
from workflow_lib.models.methods import Model
from workflow_lib.models.methods.pooling import Common, Random
from workflow_lib.models.summary import left_out, refuse, with_notes

IGNORED = Remark(
    "dependence_ignored",
    Weight.CAVEAT,
    "as_recorded follows RevMan and ignores dependence; method: random allows for it.",
)


def has_repeats(evidence: Evidence) -> Bools:
    """The analyses in which a study has several rows."""
    return evidence.groups.any(evidence.rows.duplicated(["analysis", "study"]))


def fit(evidence: Evidence, model: Model, details: bool = True) -> Tables:
    """An analysis with one row a study needs nothing special, and gets the ordinary method."""
    repeats = has_repeats(evidence)
    parts = [_ordinary(evidence.only(~repeats), model, details)] if not repeats.all() else []
    return combine([*parts, _dependent(evidence.only(repeats), model, details)] if repeats.any() else parts)


def obstacle(evidence: Evidence, model: Model) -> str:
    """Why a model cannot honour the dataset's dependence, with the remedy; empty if it can."""
    dependence, kind = evidence.settings.dependence, KINDS[evidence.kind]
    if kind.several_rows:
        return "The models of this kind of table allow for several rows a study themselves. Remove dependence."
    if dependence == "shared_control" and not kind.arms:
        return "Single-arm data have no control to share. Use dependence: clustered."
    if dependence == "shared_control" and not can_share_control(evidence):
        return f"The covariance of {evidence.measure} under a shared control is not known. Use dependence: clustered."
    if not isinstance(model, Common | Random):
        single = "combine each study's arms into one row" if dependence == "shared_control" else "keep one row a study"
        return f"{model.method} would take a study's rows as independent. Use method: random or common, or {single}."
    if isinstance(model, Random) and model.tau2 not in ("REML", "ML"):
        return f"The {model.tau2} estimator of τ² assumes independent estimates. Use tau2: REML or ML."
    if isinstance(model, Random) and dependence == "clustered" and model.test not in ("auto", "z"):
        return f"The test {model.test} counts estimates, not studies. Use test: auto (cluster-robust) or z."
    return ""


def _dependent(evidence: Evidence, model: Model, details: bool) -> Tables:
    if model.follows_file:
        tables = _ordinary(evidence, model, details)
        tables["summary"] = with_notes(tables["summary"], IGNORED.text())
        return combine([tables, {"remarks": IGNORED.about(evidence.per_analysis())}])
    if reason := obstacle(evidence, model):
        return {"summary": refuse(evidence, reason)}
    assert isinstance(model, Common | Random)
    notes = left_out(evidence)
    parts = [
        tabulate(Batch.of(design, model), details, notes.of(design.evidence.analyses))
        for design in designs(evidence.estimable(), model.moderators, model.center)
    ]
    return combine([notes.tables(details), *parts])


def _ordinary(evidence: Evidence, model: Model, details: bool) -> Tables:
    independent = replace(evidence, settings=evidence.settings.model_copy(update={"dependence": None}))
    return model.fit(independent, details)
