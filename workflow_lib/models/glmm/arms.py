"""Tables with a row for each study: two arms, or one."""

import numpy as np
import pandas as pd

from workflow_lib.core.evidence import Evidence
from workflow_lib.core.kinds import ONE_ARM_COUNTS
from workflow_lib.core.numerics.groups import Bools, Floats, Groups, Ints, Texts
from workflow_lib.core.tables import Tables, combine
from workflow_lib.effects.stage import arms_of
from workflow_lib.models.accounting import NO_INFORMATION
from workflow_lib.models.baseline import median_control
from workflow_lib.models.design import Design, designs
from workflow_lib.models.glmm.counts import CONDITIONAL, STRATIFIED, WITH_TAU2, Counts, standardise
from workflow_lib.models.glmm.difference import Baselines, baseline_for
from workflow_lib.models.glmm.likelihood_tests import interaction_test
from workflow_lib.models.glmm.outputs import Details, tabulate
from workflow_lib.models.glmm.solution import Setup, solve
from workflow_lib.models.methods.glmm import Glmm
from workflow_lib.models.methods.terms import ON_BASELINE
from workflow_lib.models.splines import spline_tables
from workflow_lib.models.summary import NO_STUDY, first_reason, note_where, own_estimates, too_few_for_tau2

LOGIT_MEASURES = ("OR", "PROPORTION")
FRACTIONS = "The conditional odds ratio needs whole counts. Use structure: fixed_study."


def fit_arms(evidence: Evidence, model: Glmm, structure: str, details: bool) -> Tables:
    informative, single = informative_rows(evidence), evidence.kind in ONE_ARM_COUNTS
    used = entering(evidence, structure)
    refusal = uninformed(evidence.groups.sizes, evidence.groups.count(informative), evidence.measure)
    note = left_out(evidence.groups.count(~used) * (refusal == ""), evidence.measure)
    stated = isinstance(baseline_for(model, structure, evidence), float)
    risks_known = not single and (evidence.kind != "case_control" or stated)
    baselines = observed_baselines(evidence, used) if details and risks_known else None
    parts = []
    for design in designs(evidence.where(used), model.moderators, model.center):
        part, at = design.evidence, evidence.analyses.get_indexer(design.evidence.analyses)
        solution, more = solve(setup_of(design, model, structure, refusal[at])), None
        if details:
            own = baselines.take(at) if baselines else None
            more = Details(interaction_test(solution), own, own_estimates(part), np.arange(len(part.rows)))
        parts.append(tabulate(solution, part, part.groups.sizes, note[at], more))
        if details and design.bends:
            estimates, covariance = solution.terms()
            df = part.groups.sizes - len(design.terms) if model.test == "t" else np.nan
            parts.append(spline_tables(design, np.isfinite(estimates[:, 0]), estimates, covariance, df))
    if details and not used.all():
        parts.append({"remarks": uninformative(evidence.per_row(), ~used, ~arms_of(evidence).no_events)})
    return combine(parts)


def entering(evidence: Evidence, structure: str) -> Bools:
    """The rows that a structure uses."""
    return informative_rows(evidence) | (structure not in STRATIFIED)


def uninformative(keys: pd.DataFrame, lost: Bools, has_events: Bools, by_row: bool = True) -> pd.DataFrame:
    """A remark on each of the studies, or of their rows, that a model with study intercepts leaves out."""
    place = {"position": keys["position"]} if by_row else {}
    return NO_INFORMATION.about(keys, lost, only_events=has_events, **place)


def informative_rows(evidence: Evidence) -> Bools:
    if evidence.kind in ONE_ARM_COUNTS:
        return np.ones(len(evidence.rows), dtype=bool)
    arms = arms_of(evidence)
    return ~(arms.no_events | (arms.only_events & (evidence.measure == "OR")))


def observed_baselines(evidence: Evidence, used: Bools) -> Baselines:
    arms = arms_of(evidence)
    return Baselines.of(arms.c / arms.n0, used, evidence.groups, median_control(evidence))


def uninformed(studies: Ints, informative: Ints, measure: str) -> Texts:
    none = "Every study has no events, or only events, in both arms." if measure == "OR" else "No study has an event."
    return first_reason(note_where(studies == 0, NO_STUDY), note_where(informative == 0, none))


def left_out(lost: Ints, measure: str) -> Texts:
    what = "no events, or only events," if measure == "OR" else "no events"
    counts, index = np.unique(lost, return_inverse=True)
    words = {0: "", 1: f"1 study with {what} in both arms adds nothing to this likelihood."}
    many = f"{{}} studies with {what} in both arms add nothing to this likelihood."
    return np.array([words.get(count, many.format(count)) for count in counts], dtype=object)[index]


def too_few(k: Ints, terms: int, structure: str) -> Texts:
    return note_where((k <= terms) & (terms > 1) & (structure in WITH_TAU2), too_few_for_tau2(terms))


def paired(evidence: Evidence) -> tuple[Floats, Floats, Floats]:
    """The events, size and treatment of each row's treated arm and then its control arm."""
    arms = arms_of(evidence)
    events, size = np.column_stack([arms.a, arms.c]).ravel(), np.column_stack([arms.n1, arms.n0]).ravel()
    return events, size, np.tile([1.0, 0.0], len(evidence.rows))


def block_diagonal(effects: Floats, covariates: Floats) -> Floats:
    """The way back to the terms of both designs. The baseline's own intercept is not a term."""
    p, size = effects.shape[1], effects.shape[1] + covariates.shape[1] - 1
    back = np.zeros((len(effects), size, size))
    back[:, :p, :p], back[:, p:, p:] = effects, covariates[:, 1:, 1:]
    return back


def baseline_terms(names: list[str]) -> list[str]:
    return [ON_BASELINE + name for name in names]


def setup_of(design: Design, model: Glmm, structure: str, refusal: Texts) -> Setup:
    evidence, terms, groups = design.evidence, design.terms, design.evidence.groups
    (x, back), binomial = standardise(design.x, groups), evidence.measure in LOGIT_MEASURES
    refusal = first_reason(refusal, design.refusal, too_few(groups.sizes, len(terms), structure))
    if evidence.kind in ONE_ARM_COUNTS:
        events, size = evidence.column("events"), evidence.column("n" if binomial else "time")
        counts = Counts(events, size, None, Groups.of(np.ones(len(x))), groups, binomial, x, x[:, :0])
        return Setup(counts, model, structure, terms, back, refusal)
    (events, size, treated), studies, x = paired(evidence), Groups.of(np.full(len(x), 2)), np.repeat(x, 2, axis=0)
    covariates = x[:, :0]
    if structure not in STRATIFIED:
        # A moderator may act on the baseline too; without that term its slope would depend on the coding of the arms.
        covariates, terms, back = x[:, 1:], terms + baseline_terms(terms[1:]), block_diagonal(back, back)
    if structure in CONDITIONAL and binomial:
        refusal = first_reason(refusal, note_where(groups.any(studies.any(events % 1 + size % 1)), FRACTIONS))
    counts = Counts(events, size, treated, studies, groups, binomial, x, covariates)
    return Setup(counts, model, structure, terms, back, refusal)
