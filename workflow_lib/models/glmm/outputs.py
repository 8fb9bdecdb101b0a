"""All the tables of one outcome of a solution."""

from collections.abc import Sequence
from dataclasses import dataclass

import pandas as pd

from workflow_lib.core.evidence import Evidence
from workflow_lib.core.numerics.groups import Floats, Groups, Ints, Texts
from workflow_lib.core.tables import Tables, stack
from workflow_lib.models.glmm.components import RandomEffect, profile_components
from workflow_lib.models.glmm.difference import Baselines, difference_rows
from workflow_lib.models.glmm.likelihood import likelihood_table
from workflow_lib.models.glmm.likelihood_tests import tests_table
from workflow_lib.models.glmm.solution import Solution
from workflow_lib.models.glmm.studies import mass_points, study_columns
from workflow_lib.models.glmm.summary import UNSTRATIFIED, term_rows
from workflow_lib.models.likelihoods import with_tau2_limits
from workflow_lib.models.summary import OK, heterogeneity_from_q, heterogeneity_from_tau2, typical_variance


@dataclass(frozen=True)
class Details:
    """What depends on the kind of table. `studies` has their own estimates; `places` finds them in the counts.

    `people` are the participants' own events and sizes, if the counts were added up from those.
    """

    interaction: tuple[Floats, Floats]
    baselines: Baselines | None
    studies: pd.DataFrame
    places: Ints
    people: tuple[Floats, Floats] | None = None


def tabulate(
    solution: Solution, evidence: Evidence, k: Ints, note: Texts, details: Details | None, outcome: int = 0
) -> Tables:
    if details is None:
        return {"summary": stack(term_rows(solution, outcome, evidence, k, note, None))}
    rows = term_rows(solution, outcome, evidence, k, note, _heterogeneity(solution, outcome, details))
    answered = (rows[0]["status"] == OK).to_numpy()
    if details.baselines:
        rows.append(difference_rows(solution, outcome, evidence, details.baselines, rows[0]))
    columns = {name: values[details.places] for name, values in study_columns(solution, outcome).items()}
    tests = tests_table(solution, outcome, evidence, k, details.interaction)
    tables = {
        "summary": stack(rows),
        "tests": tests[tests["analysis"].isin(evidence.analyses[answered])],
        "studies": details.studies.assign(**columns)[answered[solution.setup.counts.analyses.index[details.places]]],
    }
    if solution.setup.structure == "unstratified" and solution.setup.counts.treated is not None:
        tables["remarks"] = UNSTRATIFIED.about(evidence.per_analysis(), answered)
    if solution.setup.model.distribution == "discrete":
        tables["mass_points"] = mass_points(solution, evidence)
    if solution.setup.counts.outcomes == 1:
        tables["likelihood"] = likelihood_table(solution, evidence, details.people)
        if solution.setup.model.profiles_variances and solution.setup.problem.layers:
            tables |= _profiled(solution, evidence, tables["summary"])
    return tables


def components_table(solution: Solution, evidence: Evidence, names: Sequence[str] = ("tau2",)) -> pd.DataFrame:
    """`names` are those of each outcome's τ². The other variances are called as in `summary`."""
    setup, problem = solution.setup, solution.setup.problem
    effects = [RandomEffect(name, outcome) for outcome, name in enumerate(names)] if setup.random else []
    if setup.structure in ("random_study", "bivariate") and setup.counts.treated is not None:
        share = setup.control_code if setup.structure == "bivariate" else 0
        effects.append(RandomEffect("study_variance", problem.fixed[-1], share))
    if setup.counts.personal:
        effects.append(RandomEffect("participant_variance", None))
    return profile_components(problem, solution.top, effects, evidence, setup.model.nodes)


def _profiled(solution: Solution, evidence: Evidence, summary: pd.DataFrame) -> Tables:
    components = components_table(solution, evidence)
    effect = components.assign(component=components["component"].replace("tau2", "tau2[effect]"))
    return {"variance_components": components, "summary": with_tau2_limits(summary, effect)}


def _heterogeneity(solution: Solution, outcome: int, details: Details) -> dict[str, Floats]:
    """Q is the test of interaction. A model that has a τ² takes I² and H² from that, and the studies' own errors."""
    columns = heterogeneity_from_q(*details.interaction)
    if not solution.setup.random:
        return columns
    groups = Groups.from_index(solution.setup.counts.analyses.index[details.places], len(solution.refusal))
    typical = typical_variance(details.studies["se"].to_numpy(dtype=float) ** 2, groups)
    return columns | heterogeneity_from_tau2(solution.tau2[:, outcome], typical)
