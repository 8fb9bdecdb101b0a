"""What is said of a correction for empty cells: beside a row, and in the methods text."""

from typing import Any

import pandas as pd

from workflow_lib.core.evidence import Evidence
from workflow_lib.core.formulas.cells import EmptyCells, OneArm
from workflow_lib.core.kinds import KINDS
from workflow_lib.core.measures import MEASURES
from workflow_lib.core.remarks import Remark, Weight

_FACTS = ["added", "to", "timed", "variance_only"]
_CITED = "a correction by arm size (Sweeting et al. 2004)"
_ARMS_OF_A_NETWORK = {
    "study": "every arm of a trial with an empty cell",
    "arm": "an arm with an empty cell",
    "all_studies": "every arm",
}


def rule_facts(evidence: Evidence) -> dict[str, Any]:
    """The facts of each remark here, under the dataset's rule."""
    rule, measure = evidence.settings.zero_cells, MEASURES[evidence.measure]
    added = rule.add
    if isinstance(added, str) and KINDS[evidence.kind].holds is OneArm:
        added = 0.5  # With no other arm to go by, an event is shared equally.
    variance_only = measure.empty_cells is EmptyCells.VARIANCE_ONLY
    return {"added": added, "to": rule.to, "timed": measure.per_time, "variance_only": variance_only}


def row_facts(evidence: Evidence) -> dict[str, dict[str, Any]]:
    """The facts of `ZERO_CELL`, by the arms of a row that were corrected."""
    places = ("treated", "control", "both") if KINDS[evidence.kind].arms else ("single",)
    return {place: rule_facts(evidence) | {"to": place} for place in places}


def _amount(added: float | str, by_arm_size: str) -> str:
    return by_arm_size if isinstance(added, str) else f"{added:.3g}"


def _cells(timed: bool) -> str:
    return "the events" if timed else "each cell"


def _ending(variance_only: bool) -> str:
    return ", for the variance only." if variance_only else "."


def _of_a_row(added: float | str, to: str, timed: bool, variance_only: bool) -> str:
    if to == "single":
        where = "the events" if timed else "both cells"
    elif to == "both":
        where = f"{_cells(timed)} of both arms"
    else:
        where = f"{_cells(timed)} of the {to} arm"
    return f"{_amount(added, 'An event, shared by arm size,')} added to {where}{_ending(variance_only)}"


def _of_an_analysis(added: float | str, to: str, timed: bool, variance_only: bool) -> str:
    amount, cells, ending = _amount(added, _CITED), _cells(timed), _ending(variance_only)
    if to == "all_studies":
        return f"For the studies' own estimates, {amount} was added to {cells} of every study{ending}"
    where = f"{cells} of that arm" if to == "arm" else cells
    return f"Where a study had an empty cell, its own estimate had {amount} added to {where}{ending}"


def _methods(made: pd.DataFrame) -> str:
    rules = made[_FACTS].drop_duplicates().to_dict("records")
    return " ".join(dict.fromkeys(_of_an_analysis(**facts) for facts in rules))


def _of_a_network_arm(added: float | str, to: str, timed: bool, variance_only: bool) -> str:
    return f"{_amount(added, 'A share of an event, by arm size,')} added to {_cells(timed)}{_ending(variance_only)}"


def _network_methods(made: pd.DataFrame) -> str:
    added, to, timed, variance_only = made[_FACTS].iloc[0]
    amount = _amount(added, _CITED)
    return f"In {_ARMS_OF_A_NETWORK[to]}, {amount} was added to {_cells(timed)}{_ending(variance_only)}"


ZERO_CELL = Remark("zero_cell_correction", Weight.RECORD, _of_a_row)
ZERO_CELL_RULE = Remark("zero_cell_rule", Weight.RECORD, _of_an_analysis, methods=_methods)
ARM_CORRECTED = Remark("arm_corrected", Weight.RECORD, _of_a_network_arm, methods=_network_methods)
