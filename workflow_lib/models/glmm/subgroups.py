"""The likelihood-ratio test that a count model's effect differs between subgroups."""

import numpy as np

from workflow_lib.core.evidence import Evidence
from workflow_lib.core.numerics.groups import Bools, Floats
from workflow_lib.models.design import designs
from workflow_lib.models.glmm.arms import setup_of
from workflow_lib.models.glmm.method import structure_of
from workflow_lib.models.glmm.problem import Point, Problem
from workflow_lib.models.glmm.profile import restricted
from workflow_lib.models.glmm.search import fit_plain, search
from workflow_lib.models.glmm.solution import Setup
from workflow_lib.models.methods.glmm import Glmm
from workflow_lib.models.summary import no_notes

# In standardised units. Where a coefficient has run off to infinity, less information than this is left on it.
LEVELLED_OFF = 1e-6


def likelihood_ratio(evidence: Evidence, model: Glmm, column: str) -> Floats:
    """For each analysis, twice the gain in log-likelihood from giving each level of a text column its own effect.

    The levels share τ², and the effects are normal. `evidence` holds just the rows that the model uses.
    """
    model = model.model_copy(update={"distribution": "normal", "points": None})
    statistic = np.full(len(evidence.analyses), np.nan)
    for design in designs(evidence, [column]):
        at = evidence.analyses.get_indexer(design.evidence.analyses)
        setup = setup_of(design, model, structure_of(model, evidence.kind), no_notes(len(at)))
        statistic[at] = _statistic(setup, len(design.terms))
    return statistic


def _statistic(setup: Setup, levels: int) -> Floats:
    problem, nodes = setup.problem, setup.model.nodes
    start, differences = setup.counts.start(problem, np.arange(len(setup.refusal))), setup.contrasts()[:, 1:levels]
    together = restricted(problem, start, differences, np.zeros(differences.shape[:2]), nodes)
    gain = fit_apart(problem, start, nodes)[0] - together
    return np.where(np.isfinite(gain), 2 * np.maximum(gain, 0), np.nan)


def fit_apart(problem: Problem, start: Point, nodes: int | None) -> tuple[Floats, Bools]:
    """The highest log-likelihood where each level has its own effect, or NaN; and whether it is at a finite peak.

    A level without events has its maximum at infinity, where the likelihood has a limit although it has no peak.
    Such a level's effect is held where the fit without random effects levelled off, and all else is free.
    """
    plain = fit_plain(problem, fit_plain(problem, start).point())
    values, vectors = np.linalg.eigh(np.nan_to_num(plain.information))
    free = (vectors * (values > LEVELLED_OFF)[:, None]) @ vectors.mT
    apart = search(problem, plain, nodes, free)
    return np.where(plain.converged & apart.settled, apart.fit.value, np.nan), values[:, 0] > LEVELLED_OFF
