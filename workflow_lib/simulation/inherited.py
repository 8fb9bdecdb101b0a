"""What a simulated study inherits from a real one: its sizes, and its control risk, rate or SDs."""

import numpy as np

from workflow_lib.core.evidence import Evidence
from workflow_lib.core.formulas.cells import Arms, OneArm
from workflow_lib.core.formulas.one_group import BeforeAfter, Correlations, OneMean
from workflow_lib.core.kinds import KINDS
from workflow_lib.core.kinds.two_arms import CASE_CONTROL
from workflow_lib.core.numerics.groups import Floats
from workflow_lib.simulation.sampling import Columns, is_standardised

# As much as the usual correction adds to an empty cell.
PRIOR_EVENTS = 0.5


def shrunken_risks(events: Floats, n: Floats) -> Floats:
    """Each study's risk, drawn towards the studies' mean risk with the weight of half an event.

    A study without events so keeps a small risk, and rare events do not become much commoner than they are.
    """
    least = PRIOR_EVENTS / n.sum()
    overall = np.clip(np.mean(events / n), least, 1 - least)
    weight = PRIOR_EVENTS / min(overall, 1 - overall)
    return (events + weight * overall) / (n + weight)


def shrunken_rates(events: Floats, time: Floats) -> Floats:
    overall = max(np.mean(events / time), PRIOR_EVENTS / time.sum())
    return (events + PRIOR_EVENTS) / (time + PRIOR_EVENTS / overall)


def givens_of(evidence: Evidence) -> Columns:
    """What `sample` needs to draw each study again."""
    kind = KINDS[evidence.kind]
    if kind.holds is None:
        return {"size": 1 / evidence.column("variance")}
    t = evidence.numbers()
    if isinstance(t, OneArm):
        return {"size": t.size}
    if isinstance(t, Correlations):
        return {"size": t.n}
    if isinstance(t, OneMean):
        return {"size": t.n, "sd": t.s}
    if isinstance(t, BeforeAfter):
        return {"size": t.n, "sd_before": t.s0, "sd_after": t.s1, "correlation": t.r}
    sizes = {"size_treated": t.n1, "size_control": t.n0}
    if isinstance(t, Arms):
        return sizes | {"baseline": (shrunken_rates if t.timed else shrunken_risks)(t.c, t.n0)}
    if evidence.scale.is_logarithm:
        return sizes | {"variation_treated": t.s1 / np.abs(t.m1), "variation_control": t.s0 / np.abs(t.m0)}
    treated, control = (t.pooled_sd, t.pooled_sd) if is_standardised(evidence.measure) else (t.s1, t.s0)
    return sizes | {"sd_treated": treated, "sd_control": control}


def size_unit(name: str) -> str:
    """What a study's size counts, in a kind of table."""
    kind = KINDS[name]
    if kind.holds is None:
        return "1/SE² of the slope" if kind.per_dose else "1/SE²"
    if kind.timed:
        return "person-time"
    return "cases and controls" if kind is CASE_CONTROL else "participants"


def total_size(givens: Columns) -> Floats:
    return sum((values for name, values in givens.items() if name.startswith("size")), np.zeros(1))
