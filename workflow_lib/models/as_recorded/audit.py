"""The table `audit`: each result that a RevMan file stores, beside ours."""

import numpy as np
import pandas as pd

from workflow_lib.core.evidence import Evidence
from workflow_lib.core.numerics.groups import Floats, Texts
from workflow_lib.core.tables import stack
from workflow_lib.models.as_recorded.pools import Subgroups, first_of
from workflow_lib.models.summary import first_reason, join_notes, note_where

# Results agree within this fraction of their own size or of a natural unit. RevMan Web's REML is no more exact.
TOLERANCE = 1e-4
QUANTITIES = ("k", "effect", "lower", "upper", "tau2", "q", "i2")


def departures(evidence: Evidence) -> Texts:
    """How the config has changed each analysis from the one that RevMan stored."""
    recorded = first_of(evidence, "recorded_measure", evidence.measure)
    fewer = evidence.groups.sizes < first_of(evidence, "recorded_rows")
    return join_notes(
        note_where(recorded != evidence.measure, f"The config sets {evidence.measure} in place of the file's measure."),
        note_where(fewer, "The config leaves out rows that RevMan used."),
    )


def audit(
    evidence: Evidence, totals: pd.DataFrame, subgroups: Subgroups, parts: pd.DataFrame, q_between: Floats
) -> pd.DataFrame:
    changed, owner = departures(evidence), subgroups.owner
    stored_between = first_of(evidence, "recorded_q_between")
    between = _compare("q_between_subgroups", stored_between, q_between, np.ones(len(changed)), changed)
    # RevMan 5 saves 0 where it made no test.
    between = between[(stored_between > 0) & ~np.isnan(q_between)].assign(subgroup="")
    whole = _results(evidence, "total", totals, changed).assign(subgroup="")
    grouped = _results(subgroups.evidence, "subgroup", parts, changed[owner])
    grouped = grouped.assign(subgroup=subgroups.names[grouped["at"]], at=owner[grouped["at"]])
    table = stack([whole, grouped, between])
    table = table.assign(analysis=evidence.analyses.take(table["at"])).sort_values("at", kind="stable")
    return table[["analysis", "subgroup", "quantity", "stored", "computed", "difference", "status", "note"]]


def _results(evidence: Evidence, part: str, ours: pd.DataFrame, changed: Texts) -> pd.DataFrame:
    """Where only one side has a result, one row says so."""
    stored = {name: first_of(evidence, f"recorded_{part}_{name}") for name in (*QUANTITIES[1:], "df")}
    stored["k"] = stored["df"] + 1
    computed = {name: ours[name].to_numpy(dtype=float) for name in (*QUANTITIES, "se")}
    se, k = computed["se"], computed["k"]
    step = np.zeros(len(k)) if evidence.scale.is_logarithm else se
    units = {
        "k": np.zeros(len(k)),
        "effect": step,
        "lower": step,
        "upper": step,
        "tau2": k * se**2,
        "q": np.ones(len(k)),
        "i2": np.full(len(k), 100.0),
    }
    has_stored, has_computed = ~np.isnan(stored["effect"]), ~np.isnan(computed["effect"])
    rows = []
    for name in QUANTITIES:
        wanted = has_stored & has_computed & ~np.isnan(stored[name] + computed[name])
        compared = _compare(name, stored[name], computed[name], units[name], changed)
        rows.append(compared[has_stored | has_computed if name == "effect" else wanted])
    return stack(rows).sort_values("at", kind="stable")


def _compare(quantity: str, stored: Floats, computed: Floats, unit: Floats, changed: Texts) -> pd.DataFrame:
    difference = computed - stored
    reason = first_reason(note_where(np.isnan(stored), "The file stores no result."), changed)
    agrees = np.abs(difference) <= TOLERANCE * np.maximum(np.abs(stored), unit)
    return pd.DataFrame(
        {
            "at": np.arange(len(stored)),
            "quantity": quantity,
            "stored": stored,
            "computed": computed,
            "difference": difference,
            "status": np.where(reason != "", "not_compared", np.where(agrees, "agrees", "differs")),
            "note": first_reason(reason, note_where(np.isnan(computed), "The rows give no estimate.")),
        }
    )
