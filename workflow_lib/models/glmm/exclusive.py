"""Mutually exclusive outcomes (2.21): a Poisson model for each category, with correlated effects."""

from dataclasses import replace
from itertools import combinations

import numpy as np
import pandas as pd

from workflow_lib.core.evidence import Evidence
from workflow_lib.core.numerics.groups import Groups
from workflow_lib.core.scales import LOG
from workflow_lib.core.tables import Tables, combine, stack
from workflow_lib.models.design import designs
from workflow_lib.models.glmm import arms
from workflow_lib.models.glmm.counts import Counts, standardise
from workflow_lib.models.glmm.likelihood import likelihood_table
from workflow_lib.models.glmm.outputs import Details, components_table, tabulate
from workflow_lib.models.glmm.search import FIRST_NODES
from workflow_lib.models.glmm.solution import Setup, Solution, solve
from workflow_lib.models.glmm.summary import correlation
from workflow_lib.models.likelihoods import likelihood_rows, with_tau2_limits
from workflow_lib.models.methods.glmm import Glmm
from workflow_lib.models.summary import OK, interval, own_estimates, with_notes

MOST_CATEGORIES = max(FIRST_NODES)
APART = f"There are more than {MOST_CATEGORIES} categories, so each is fitted apart from the others."
_ADDITIVE = ("estimates", "parameters", "log_likelihood")


def fit_exclusive(evidence: Evidence, model: Glmm, structure: str, details: bool) -> Tables:
    """One analysis. A category that has no estimate by itself keeps its row, and stays out of the joint model."""
    categories = _as_analyses(evidence)
    tables = arms.fit_arms(categories, model, structure, details)
    remarks = {"remarks": tables.pop("remarks").assign(analysis=evidence.analyses[0])} if "remarks" in tables else {}
    effects = tables["summary"].query("term == 'effect'").set_index("analysis").loc[categories.analyses]
    joined, together = (effects["status"] == OK).to_numpy(), pd.DataFrame()
    if structure == "fixed_study" and joined.sum() > MOST_CATEGORIES:
        tables["summary"] = with_notes(tables["summary"], APART)
    elif structure == "fixed_study" and joined.sum() > 1:
        apart = {name: frame[frame["analysis"].isin(categories.analyses[~joined])] for name, frame in tables.items()}
        joint = _joint(categories.only(joined), model, effects[joined], details)
        together = joint.pop("variance_components", together).assign(analysis=evidence.analyses[0])
        tables = combine([joint, apart])
    likelihood = _summed(tables.pop("likelihood", pd.DataFrame()), evidence)
    named = {name: _named(frame, evidence.analyses[0], categories.analyses) for name, frame in tables.items()}
    if "variance_components" in named:
        named["variance_components"] = stack([together, named["variance_components"].drop(columns="category")])
        components = named["variance_components"]
        of_terms = components["component"].str.replace(r"^tau2\[(.*)\]$", r"tau2[effect[\1]]", regex=True)
        named["summary"] = with_tau2_limits(named["summary"], components.assign(component=of_terms))
    return named | remarks | likelihood


def _summed(parts: pd.DataFrame, evidence: Evidence) -> Tables:
    """Categories that were fitted apart are independent, so their log-likelihoods add up."""
    if not len(parts):
        return {}
    estimates, parameters, value = (np.array([parts[name].sum()]) for name in _ADDITIVE)
    return {"likelihood": likelihood_rows(evidence, "counts", estimates, parameters, value)}


def _as_analyses(evidence: Evidence) -> Evidence:
    codes, names = pd.factorize(evidence.rows["category"])
    rows = evidence.rows.assign(analysis=pd.Categorical.from_codes(codes, pd.Index(list(names))))
    return replace(evidence, rows=rows.iloc[np.argsort(codes, kind="stable")].reset_index(drop=True))


def _named(frame: pd.DataFrame, analysis: str, categories: pd.Index) -> pd.DataFrame:
    """Put the category where it keeps each table's keys distinct."""
    frame = frame.iloc[np.argsort(categories.get_indexer(frame["analysis"]), kind="stable")]
    frame = frame.assign(category=frame["analysis"], analysis=analysis)
    key = next((key for key in ("term", "test", "component") if key in frame), None)
    return frame.assign(**{key: frame[key] + "[" + frame["category"] + "]"}) if key and len(frame) else frame


def _joint(categories: Evidence, model: Glmm, separate: pd.DataFrame, details: bool) -> Tables:
    used = arms.informative_rows(categories)
    kept, baselines = categories.where(used), arms.observed_baselines(categories, used)
    study = pd.factorize(kept.rows["study"])[0]
    solution, parts = solve(_setup(kept, study, model)), []
    notes = arms.left_out(categories.groups.count(~used), categories.measure)
    for outcome in range(len(kept.analyses)):
        at, more = np.array([outcome]), None
        one, k = kept.only(np.arange(len(kept.analyses)) == outcome), kept.groups.sizes[at]
        if details:
            interaction = separate["q"].to_numpy()[at], k - solution.setup.counts.modifiers.shape[1] * 1.0
            more = Details(interaction, baselines.take(at), own_estimates(one), study[kept.groups.index == outcome])
        parts.append(tabulate(solution, one, k, notes[at], more, outcome))
    first = kept.only(np.arange(len(kept.analyses)) == 0)
    if details:
        parts.append({"likelihood": likelihood_table(solution, first)})
    if details and model.profiles_variances:
        names = [f"tau2[{name}]" for name in kept.analyses]
        parts.append({"variance_components": components_table(solution, first, names)})
    return combine([*parts, {"category_contrasts": _contrasts(solution, kept)} if details else {}])


def _setup(kept: Evidence, study: np.ndarray, model: Glmm) -> Setup:
    order = np.argsort(study, kind="stable")
    rows = kept.rows.iloc[order].reset_index(drop=True)
    whole = replace(kept, rows=rows.assign(analysis=pd.Categorical([""] * len(rows))))
    design = next(designs(whole, model.moderators, model.center))
    x, back = standardise(design.x, whole.groups)
    x, outcome, count = np.repeat(x, 2, axis=0), np.repeat(kept.groups.index[order], 2), study.max() + 1
    nesting = Groups(2 * np.bincount(study)), Groups.of(count)
    counts = Counts(*arms.paired(whole), *nesting, False, x, x[:, :0], outcome=outcome, outcomes=len(kept.analyses))
    return Setup(counts, model, "fixed_study", design.terms, back, design.refusal)


def _contrasts(solution: Solution, kept: Evidence) -> pd.DataFrame:
    """For each pair of categories: the ratio of their effects, and the correlation of those effects over studies."""
    setup, rows = solution.setup, []
    factor = setup.problem.factor(solution.top.fit.shared)
    for first, second in combinations(range(len(kept.analyses)), 2) if len(factor) else ():
        contrast = (setup.contrasts(first) - setup.contrasts(second))[0, 0]
        se = np.sqrt(contrast @ solution.covariance[0] @ contrast)
        df = min(kept.groups.sizes[[first, second]]) - len(setup.terms) if setup.model.test == "t" else np.nan
        numbers = interval(solution.coefficients @ contrast, np.array([se]), LOG, kept.settings.level, df)
        names = {"analysis": kept.analyses[first], "category": "", "against": kept.analyses[second]}
        rows.append(pd.DataFrame(names | numbers).assign(correlation=correlation(factor[:, first], factor[:, second])))
    return stack(rows) if rows else pd.DataFrame({"analysis": kept.analyses[:0]})
