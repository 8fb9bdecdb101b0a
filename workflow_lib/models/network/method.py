"""The tables of `method: network`."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from workflow_lib.core.evidence import Evidence
from workflow_lib.core.networks import disconnected
from workflow_lib.core.numerics.groups import Bools, Floats, Ints, Texts
from workflow_lib.core.remarks import Remark, Weight, remarks_table
from workflow_lib.core.tables import Tables, combine, stack
from workflow_lib.core.wording import listed
from workflow_lib.models.design import Design, designs
from workflow_lib.models.methods.multivariate import Network
from workflow_lib.models.multivariate.coding import by_count, crossed, crossed_terms, first_named, impossible
from workflow_lib.models.multivariate.fit import Fit, Problem
from workflow_lib.models.multivariate.structures import Variances
from workflow_lib.models.multivariate.tables import Fitted
from workflow_lib.models.network.comparisons import comparison_tables, split_of_q
from workflow_lib.models.network.contrasts import Contrasts
from workflow_lib.models.summary import (
    NO_ESTIMATE,
    STUDIES_LEFT_OUT,
    StudyNotes,
    first_reason,
    heterogeneity_from_q,
    heterogeneity_from_tau2,
    join_notes,
    no_notes,
    note_where,
    refuse,
    study_counts,
)

# Q between designs has little power, so it is read at 10%.
INCONSISTENT_BELOW = 0.1

# So many of the best treatments are named in words.
MOST_RANKED = 5


def _ranked(treatments: list[str], scores: list[float]) -> str:
    named = "; ".join(f"{name} ({score:.2f})" for name, score in zip(treatments, scores, strict=True))
    return f"The highest P-scores, which say how sure a lead is and not how large: {named}."


NO_TAU2 = Remark(
    "network_without_tau2",
    Weight.CAVEAT,
    "No comparison rests on more than one source of evidence, so τ² cannot be estimated, and is taken as zero.",
)
INCONSISTENT = Remark(
    "network_inconsistent",
    Weight.CAVEAT,
    "Trials of different sets of treatments disagree by more than sampling error (Q between designs), so the network "
    "may be inconsistent: compare its direct and indirect evidence.",
)
TREATMENTS_LOST = Remark(
    "network_treatments_lost",
    Weight.CAVEAT,
    lambda treatments: f"The network lacks {listed(treatments)}, whose trials are all left out.",
)
UNCHECKED = Remark(
    "network_unchecked",
    Weight.NOTE,
    "No pair of treatments has both direct and indirect evidence, so the network's consistency cannot be checked.",
)
RANKED = Remark("network_ranked", Weight.NOTE, _ranked)
_IMPOSSIBLE = "The pairs of {study} are incomplete, or their variances cannot be those of one trial. Check them."
_COLLINEAR = "The moderators do not vary enough to give each treatment its own slopes. Use fewer."


def fit(evidence: Evidence, model: Network, details: bool) -> Tables:
    used = evidence.where(evidence.rows["omitted"] == "")
    contrasts = Contrasts.of(used)
    studies = study_counts(evidence)
    notes = StudyNotes(evidence.analyses, {STUDIES_LEFT_OUT: studies - contrasts.trials.sizes})
    parts = [notes.tables(details)]
    if details and len(used.rows) < len(evidence.rows):
        parts.append({"remarks": _lost_treatments(evidence)})
    for count, part in by_count(used, contrasts.treatments.sizes):
        if not count:
            parts.append({"summary": refuse(part, NO_ESTIMATE)})
            continue
        for design in _designs(part, model):
            own = contrasts if design.evidence is used else Contrasts.of(design.evidence)
            parts += _tables(design, own, model, notes.of(design.evidence.analyses), details)
    return combine(parts)


def _lost_treatments(evidence: Evidence) -> pd.DataFrame:
    """A treatment whose trials are all left out, as for having no events, would otherwise vanish unremarked."""
    rows = evidence.rows[["analysis", "treatment", "comparator"]].assign(used=evidence.rows["omitted"] == "")
    named = rows.melt(["analysis", "used"], value_name="name")
    used = named[named["name"] != ""].groupby(["analysis", "name"], observed=True)["used"].any()
    lost = used[~used].reset_index().groupby("analysis", observed=True)["name"]
    return remarks_table(TREATMENTS_LOST.record(str(analysis), treatments=list(names)) for analysis, names in lost)


def _designs(evidence: Evidence, model: Network) -> Iterator[Design]:
    """Moderators describe trials, so they are centred on the trials' mean, and not on that of the rows."""
    for design in designs(evidence, model.moderators):
        if model.center:
            trials = design.evidence.where(~design.evidence.rows.duplicated(["analysis", "study"]))
            design = replace(design, centres={name: trials.groups.mean(trials.column(name)) for name in design.centres})
        yield design


def _tables(design: Design, contrasts: Contrasts, model: Network, note: Texts, details: bool) -> Iterator[Tables]:
    evidence, groups = design.evidence, contrasts.groups
    names = contrasts.names.reshape(len(groups), -1)
    reference, absent = _reference(contrasts, names, evidence.settings.reference_treatment)
    others = np.arange(names.shape[1] - 1) + (np.arange(names.shape[1] - 1) >= reference[:, None])
    rows = contrasts.rows[contrasts.later]
    indicators = np.take_along_axis(contrasts.indicators(names.shape[1]), others[groups.index], axis=1)
    pattern = contrasts.sampling.alike(lambda i, j: np.where(i == j, 1, 0.5))
    x = crossed(indicators, design.x[rows])
    problem = Problem(groups, contrasts.y, x, contrasts.sampling, [pattern], Variances(1))
    refusal = first_reason(
        disconnected(contrasts.treatments, contrasts.names, contrasts.first, contrasts.second),
        absent,
        design.refusal,
        first_named(groups, impossible(contrasts.sampling), evidence.rows["study"].to_numpy()[rows], _IMPOSSIBLE),
        note_where(problem.collinear, _COLLINEAR),
    )
    random = (refusal == "") & (problem.df > 0) & (model.tau2 != "none")
    fit = _by_moments(problem, random) if model.tau2 == "DL" else problem.fit(model.tau2, random)
    terms = crossed_terms("treatment", np.take_along_axis(names, others, axis=1), design.terms)
    component = np.full((len(groups), 1), "tau2", dtype=object)
    fitted = Fitted(evidence, fit, model.tau2, refusal, terms, others.shape[1], component)
    tau2, lacks_tau2 = np.where(random, fit.psi[:, 0], np.nan), fitted.ok & ~random & (model.tau2 != "none")
    columns = _heterogeneity(fitted, tau2) if details else {}
    note = join_notes(note_where(lacks_tau2, NO_TAU2.text()), note)
    against = names[np.arange(len(names)), reference]
    yield {"summary": fitted.summary(contrasts.trials.sizes, note, against, tau2=tau2, **columns)}
    if not details:
        return
    # The arm that a trial's others are against has an estimate of zero, and no error.
    own = evidence.per_row(estimate=np.nan_to_num(evidence.column("estimate")), se=np.sqrt(evidence.column("variance")))
    yield fitted.details() | {"studies": own[fitted.ok[evidence.groups.index]]}
    yield {"remarks": NO_TAU2.about(evidence.per_analysis(), lacks_tau2)}
    if not fitted.moderated:
        tables = comparison_tables(fitted, contrasts, others, tau2) | {"tests": split_of_q(fitted, contrasts)}
        yield tables | {"remarks": _consistency_and_ranks(evidence, tables)}


def _consistency_and_ranks(evidence: Evidence, tables: Tables) -> pd.DataFrame:
    """The remarks on a network's tests, comparisons and ranking."""
    tests, pairs = tables["tests"], tables["comparisons"]
    inconsistent = (tests["test"] == "between_designs") & (tests["p"] < INCONSISTENT_BELOW)
    checked = evidence.analyses.isin(pairs["analysis"][pairs["inconsistency_p"].notna()])
    leans_on_indirect = evidence.analyses.isin(pairs["analysis"][pairs["k"] == 0])
    remarks = [
        INCONSISTENT.about(tests, inconsistent),
        UNCHECKED.about(evidence.per_analysis(), leans_on_indirect & ~checked),
    ]
    if "ranking" in tables:
        remarks.append(_ranking_remarks(tables["ranking"]))
    return stack(remarks)


def _ranking_remarks(ranking: pd.DataFrame) -> pd.DataFrame:
    best = ranking.groupby("analysis", sort=False).head(MOST_RANKED).groupby("analysis", sort=False)
    lists = best[["term", "p_score"]].agg(list).itertuples()
    return remarks_table(RANKED.record(name, treatments=terms, scores=scores) for name, terms, scores in lists)


def _reference(contrasts: Contrasts, names: Texts, stated: str | None) -> tuple[Ints, Texts]:
    """Each analysis's reference, by default the treatment in most trials; and a reason if it lacks the stated one."""
    if stated is None:
        return np.bincount(contrasts.treatment).reshape(names.shape).argmax(axis=1), no_notes(len(names))
    reason = f"No study of {stated}, the reference_treatment, gives an estimate."
    return (names == stated).argmax(axis=1), note_where(~(names == stated).any(axis=1), reason)


def _by_moments(problem: Problem, wanted: Bools) -> Fit:
    """τ² = (Q − df)/tr(PR), where R is the pattern (Rücker 2012)."""
    excess = np.maximum(problem.common.q - problem.df, 0) / np.maximum(problem.df, 1)
    return Fit(problem, np.where(wanted, excess * problem.typical_variance[:, 0], 0)[:, None])


def _heterogeneity(fitted: Fitted, tau2: Floats) -> dict[str, Floats]:
    columns = heterogeneity_from_q(fitted.problem.common.q, fitted.problem.df)
    if fitted.fit.search:
        columns |= heterogeneity_from_tau2(tau2, fitted.problem.typical_variance[:, 0])
        columns["tau2_lower"], columns["tau2_upper"] = fitted.limits[:, 0].T
    return columns
