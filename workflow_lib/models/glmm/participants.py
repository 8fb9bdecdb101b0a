"""Individual participant data (2.22 to 2.24)."""

from dataclasses import replace

import numpy as np
import pandas as pd

from workflow_lib.core.evidence import Evidence
from workflow_lib.core.numerics.groups import Bools, Floats, Groups, Texts
from workflow_lib.core.remarks import Remark, Weight
from workflow_lib.core.tables import Tables, combine, stack
from workflow_lib.models.accounting import ONE_ARM
from workflow_lib.models.design import designs
from workflow_lib.models.glmm import arms
from workflow_lib.models.glmm.counts import STRATIFIED, Counts, standardise
from workflow_lib.models.glmm.difference import Baselines
from workflow_lib.models.glmm.likelihood_tests import common_effect
from workflow_lib.models.glmm.newton import variance_of
from workflow_lib.models.glmm.outputs import Details, tabulate
from workflow_lib.models.glmm.search import fit_plain, search
from workflow_lib.models.glmm.solution import Setup, Solution, solve
from workflow_lib.models.methods.glmm import Glmm
from workflow_lib.models.summary import first_reason, join_notes, note_where, refuse

CHANGING = (
    "A participant's arm or covariates change between rows, which participant_intercept does not allow. "
    "Use the values at entry."
)
NO_COMPARISON = "No study has both treated and control participants. Check the column treated."
ONE_TRIAL = "A participant's intercept needs counts: use IRR, or give participants several rows."
INDEPENDENT = Remark(
    "events_taken_as_independent",
    Weight.NOTE,
    "Some participants have several events or rows, taken here as independent; see participant_intercept.",
)


def fit_participants(evidence: Evidence, model: Glmm, structure: str, details: bool) -> Tables:
    """One analysis."""
    if reason := _unusable(evidence):
        return {"summary": refuse(evidence, reason).assign(k=evidence.rows["study"].nunique())}
    # With an intercept of its own, a study of one arm says nothing of the effect, but would pull τ² towards zero.
    arms_in_study = evidence.rows.groupby("study", observed=True)["treated"].transform("nunique")
    lone = (arms_in_study < 2) & (structure in STRATIFIED)
    if lone.all():
        return {"summary": refuse(evidence, NO_COMPARISON).assign(k=0)}
    one_arm = ONE_ARM.about(evidence.per_row(), lone & ~evidence.rows["study"].duplicated())
    unpaired, evidence = len(one_arm), evidence.where(~lone.to_numpy())
    study = pd.factorize(evidence.rows["study"])[0]
    table = _by_study(evidence, study)
    events = (table["events_treated"] + table["events_control"]).to_numpy()
    sizes = (table["size_treated"] + table["size_control"]).to_numpy()
    informative = (events > 0) & ((events < sizes) | (evidence.measure != "OR"))
    used = informative | (structure not in STRATIFIED)
    refusal = arms.uninformed(np.array([len(table)]), informative.sum(keepdims=True), evidence.measure)
    if refusal[0]:
        return {"summary": refuse(evidence, refusal[0]).assign(k=0)}
    setup, note = _setup(evidence.where(used[study]), model, structure)
    note = join_notes(arms.left_out((~used).sum(keepdims=True), evidence.measure), note)
    note = join_notes(note, f"Studies left out because they have only one arm: {unpaired}." if unpaired else "")
    solution, more = solve(setup), None
    if details:
        risks = (table["events_control"] / table["size_control"]).fillna(0).to_numpy()
        size = "time" if evidence.measure == "IRR" else "n"
        shown = table[used].rename(columns=lambda name: name.replace("size", size))
        median = np.median(risks[table["size_control"] > 0], keepdims=True)
        more = _details(solution, shown, Baselines.of(risks, used, Groups.of(len(table)), median))
        more = replace(more, people=(evidence.column("events")[used[study]], _sizes(evidence)[used[study]]))
    tables = tabulate(solution, evidence, setup.counts.analyses.sizes, note, more)
    if not details:
        return tables
    independent = INDEPENDENT.about(evidence.per_analysis(), _taken_as_independent(evidence.where(used[study]), model))
    remarks = stack([one_arm, arms.uninformative(table, ~used, events > 0, by_row=False), independent])
    return combine([tables, {"remarks": remarks}])


def _taken_as_independent(evidence: Evidence, model: Glmm) -> Bools:
    """Whether someone has several events, or several rows of a risk, and no intercept to tie them together."""
    several_rows = len(pd.unique(_people(evidence))) < len(evidence.rows) and evidence.measure != "IRR"
    return (recurrent(evidence) | several_rows) & (not model.participant_intercept)


def recurrent(evidence: Evidence) -> Bools:
    """The analyses in which someone has more than one event."""
    events = evidence.column("events")
    totals = np.bincount(people := _people(evidence), events)[people]
    return evidence.groups.any(totals > 1)


def _people(evidence: Evidence) -> np.ndarray:
    """A number for each participant. A row without a name is a person of its own."""
    rows = evidence.rows
    named = (rows["participant"] != "").to_numpy() if "participant" in rows else np.zeros(len(rows), dtype=bool)
    if not named.any():
        return np.arange(len(rows))
    number = rows.groupby(["analysis", "study", "participant"], observed=True, sort=False).ngroup().to_numpy()
    return np.where(named, number, len(rows) + np.arange(len(rows)))


def _sizes(evidence: Evidence) -> Floats:
    return evidence.column("time") if evidence.measure == "IRR" else np.ones(len(evidence.rows))


def _unusable(evidence: Evidence) -> str:
    if evidence.measure == "IRR" and not ("time" in evidence.rows and (evidence.column("time") > 0).all()):
        return "A rate ratio needs a time above zero in every row. Add it, or use RR or OR."
    if evidence.measure != "IRR" and (evidence.column("events") > 1).any():
        return f"{evidence.measure} needs events of 0 or 1. For counts, use IRR with a time column."
    return ""


def _by_study(evidence: Evidence, study: np.ndarray) -> pd.DataFrame:
    treated, firsts = evidence.column("treated"), evidence.rows.drop_duplicates("study").reset_index(drop=True)
    totals = {
        f"{name}_{arm}": np.bincount(study, values * share)
        for arm, share in (("treated", treated), ("control", 1 - treated))
        for name, values in (("events", evidence.column("events")), ("size", _sizes(evidence)))
    }
    return replace(evidence, rows=firsts).per_row(**totals)


def _setup(evidence: Evidence, model: Glmm, structure: str) -> tuple[Setup, Texts]:
    """Rows are added up where that loses nothing: within a person, or else among people who are alike."""
    study, people, treated = pd.factorize(evidence.rows["study"])[0], _people(evidence), evidence.column("treated")
    effect = next(designs(evidence, model.moderators, model.center))
    baseline = next(designs(evidence, (*model.covariates, *model.moderators)))
    (x, x_back), (w, w_back) = (standardise(design.x, evidence.groups) for design in (effect, baseline))
    keys = pd.DataFrame(np.column_stack([study, treated, w[:, 1:], people * model.participant_intercept]))
    cell = keys.groupby(list(keys)).ngroup().to_numpy()
    first = np.unique(cell, return_index=True)[1]
    studies, x, w = Groups(np.bincount(study[first])), x[first], w[first]
    within = np.flatnonzero(_varies(w, studies))
    between = np.setdiff1d(np.arange(1, w.shape[1]), within)
    order = np.concatenate([[0], within, between[: 0 if structure in STRATIFIED else None]])
    events, size = (np.bincount(cell, values).astype(float) for values in (evidence.column("events"), _sizes(evidence)))
    nesting, binomial = (studies, Groups.of(len(studies))), evidence.measure == "OR"
    counts = Counts(events, size, treated[first], *nesting, binomial, x, w[:, order[1:]], len(within))
    refusal = first_reason(
        effect.refusal, baseline.refusal, arms.too_few(nesting[1].sizes, (~_varies(x, studies)).sum(), structure)
    )
    persons = len(pd.unique(people))
    if model.participant_intercept:
        single = evidence.measure != "IRR" and size.max() == 1
        refusal = first_reason(refusal, note_where([len(first) > persons], CHANGING), note_where([single], ONE_TRIAL))
    names = np.array(baseline.terms)
    terms = effect.terms + arms.baseline_terms(list(names[order[1:]]))
    back = arms.block_diagonal(x_back, w_back[:, order[:, None], order])
    absorbed = [name for name in names[between] if name not in effect.terms and structure in STRATIFIED]
    note = join_notes(
        note_where(_taken_as_independent(evidence, model), INDEPENDENT.text()),
        f"The studies' intercepts already account for {', '.join(absorbed)}." if absorbed else "",
    )
    return Setup(replace(counts, personal=model.participant_intercept), model, structure, terms, back, refusal), note


def _varies(x: Floats, studies: Groups) -> Bools:
    return np.count_nonzero(studies.max(x) > studies.min(x), axis=0) > 0


def _details(solution: Solution, studies: pd.DataFrame, baselines: Baselines) -> Details:
    """Equation 2.6 gives the interaction test, and each study's own estimate adjusted for the covariates."""
    setup, counts, answered = solution.setup, solution.setup.counts, solution.plain.analyses
    assert counts.treated is not None
    personal = np.flatnonzero(_varies(counts.modifiers, counts.studies))
    problem = counts.interaction(personal)
    start = counts.start(problem, answered, counts.informative)
    top = search(problem, fit_plain(problem, start), setup.model.nodes)
    fit, common = top.fit, solution.top if setup.structure == "common" else common_effect(setup, answered)
    arm = np.column_stack([counts.treated, 1 - counts.treated])
    events, size = (counts.studies.sum(arm * values[:, None])[fit.studies] for values in (counts.events, counts.size))
    finite = ((events > 0) & ((events < size) | (not counts.binomial))).all(axis=1)
    x = np.zeros_like(fit.coupling[:, 0])
    x[:, : len(personal)] = counts.studies.mean(counts.modifiers)[fit.studies][:, personal]
    estimate, slope = fit.local[:, 0] + (x * fit.shared[fit.groups.index]).sum(axis=1), x - fit.coupling[:, 0]
    variance = fit.local_variance[:, 0, 0] + variance_of(slope, fit.covariance[fit.groups.index])
    own = np.full((2, len(studies)), np.nan)
    own[:, fit.studies[finite]] = estimate[finite], np.sqrt(variance[finite])
    q = np.where(fit.converged & top.settled, 2 * np.maximum(fit.value - common.fit.value, 0), np.nan)
    df = fit.groups.sum((size > 0).all(axis=1)) - (counts.effects - len(personal))
    interaction = solution.spread(q), solution.spread(df)
    return Details(interaction, baselines, studies.assign(estimate=own[0], se=own[1]), np.arange(len(studies)))
