"""Leave-one-study-out for the models that fit a study's rows together."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import product

import numpy as np
import pandas as pd

from workflow_lib.core.evidence import Evidence
from workflow_lib.core.kinds import KINDS
from workflow_lib.core.moderators import expand, moderator_columns, splines
from workflow_lib.core.numerics.groups import Bools, Floats
from workflow_lib.core.remarks import Remark, Topic, Weight
from workflow_lib.core.schemas import COLUMNS
from workflow_lib.core.tables import Tables, shared_numbers, stack
from workflow_lib.diagnostics import withheld
from workflow_lib.models.design import designs
from workflow_lib.models.methods import Model
from workflow_lib.models.stage import fit_model
from workflow_lib.models.summary import NOT_ESTIMABLE, OK, study_counts

# Refits are made so many rows at a time, which bounds the memory.
MOST_ROWS = 20_000

EACH_STUDY_LEFT_OUT = Remark(
    "each_study_left_out",
    Weight.RECORD,
    "The model was refitted without each study.",
    methods="The models were refitted without each whole study in turn.",
    topic=Topic.DIAGNOSTICS,
)


def without_each_study(evidence: Evidence, model: Model, summary: pd.DataFrame, studies: pd.DataFrame) -> Tables:
    """`summary` and `studies` are the model's own; the second lists the rows that it used."""
    options = evidence.settings.diagnostics
    if "leave_one_out" in options.skip or not len(studies):
        return {}
    used = evidence.where(np.isin(*shared_numbers(evidence.rows, studies, ["analysis", "position"])))
    count = study_counts(used)
    limit, too_many = options.max_studies_likelihood, withheld.TOO_MANY_DEPENDENT
    if evidence.kind == "network":  # It has one variance to find, so its refits are quick.
        limit, too_many = options.max_studies_network, withheld.TOO_MANY_IN_NETWORK
    fitted, wanted = summary[summary["status"] == OK], (count > 1) & (count <= limit)
    refits = [
        _refit(part, model, first, fitted)
        for part in _by_reference(used.only(wanted), fitted)
        for first in _batches(part)
    ]
    remarks = [
        too_many.about(used.per_analysis(), count > limit, limit=limit),
        EACH_STUDY_LEFT_OUT.about(used.per_analysis(), wanted),
    ]
    return {"without_study": stack(refits), "remarks": stack(remarks)}


def _by_reference(used: Evidence, fitted: pd.DataFrame) -> Iterator[Evidence]:
    """A network's refits keep the reference that its fit had, even if that was chosen by default."""
    if not len(used.rows):
        return
    against = fitted.drop_duplicates("analysis").set_index("analysis").reindex(used.analyses, columns=["against"])
    references = against["against"].astype(object).fillna("").to_numpy(dtype=object)
    for reference in dict.fromkeys(references):
        settings = used.settings.model_copy(update={"reference_treatment": reference or None})
        yield replace(used.only(references == reference), settings=settings)


def _batches(used: Evidence) -> list[np.ndarray]:
    """The first row of each study, in batches."""
    first = np.flatnonzero(~used.rows.duplicated(["analysis", "study"]))
    batch = np.cumsum(used.groups.sizes[used.groups.index[first]]) // MOST_ROWS
    return np.split(first, np.flatnonzero(np.diff(batch)) + 1)


def _refit(used: Evidence, model: Model, first: np.ndarray, fitted: pd.DataFrame) -> pd.DataFrame:
    """Each study's absence is an analysis of its own. It gets a row for each term of the whole fit."""
    copies, rows = used.groups.take(used.groups.index[first])
    study, names = pd.factorize(used.rows["study"])[0], pd.Index(np.arange(len(first)).astype(str))
    kept = study[rows] != study[first][copies.index]
    curves, moderators = _splines_as_columns(used, model)
    table = _centred(used, model).assign(**curves).iloc[rows[kept]].reset_index(drop=True)
    table["analysis"] = pd.Categorical.from_codes(copies.index[kept], names)
    plain = model.model_copy(update={"center": False, "moderators": moderators}) if moderators else model
    refits = replace(used, rows=table)
    found = fit_model(refits, plain, details=False)["summary"].rename(columns={"analysis": "refit"})
    left_out = used.per_row().iloc[first].assign(refit=names)
    table = left_out.merge(fitted[["analysis", "term"]], on="analysis").merge(found, "left", ["refit", "term"])
    whole = found.drop_duplicates("refit").set_index("refit").reindex(table["refit"]).set_axis(table.index)
    lost = table["status"].isna() | table["refit"].isin(names[_loses_a_level(used, refits, model, first)])
    refused = whole["status"] != OK
    table.loc[lost, table.columns.intersection(["estimate", "se", "effect", "lower", "upper", "p", "tau2"])] = np.nan
    table["status"] = table["status"].mask(lost, whole["status"].where(refused, NOT_ESTIMABLE))
    table["note"] = table["note"].mask(lost, whole["note"].where(refused, "The other studies do not give this term."))
    return table.reindex(columns=[name for name in COLUMNS["without_study"] if name not in ("dataset", "model")])


def _splines_as_columns(used: Evidence, model: Model) -> tuple[dict[str, Floats], tuple[str, ...]]:
    """Each spline's terms as columns, and the moderators in their names, so that every refit has the same knots."""
    columns: dict[str, Floats] = {}
    names = {}
    for factor in splines(model.regressed_on):
        design = next(designs(used, [factor]))
        columns |= {design.terms[at]: design.x[:, at] for at in design.bends}
        names[factor] = design.terms[1:]
    products = (product(*(names.get(factor, [factor]) for factor in term)) for term in expand(model.regressed_on))
    return columns, tuple(":".join(factors) for own in products for factors in own)


def _centred(used: Evidence, model: Model) -> pd.DataFrame:
    """The rows, with the moderators that the model centres centred once, so that each refit has the same intercept."""
    rows = used.rows
    if model.centred:
        units = used.where(~rows.duplicated(["analysis", "study"])) if KINDS[used.kind].several_rows else used
        numeric = [name for name in moderator_columns(model.regressed_on) if pd.api.types.is_numeric_dtype(rows[name])]
        means = {name: units.groups.mean(units.column(name))[used.groups.index] for name in numeric}
        rows = rows.assign(**{name: used.column(name) - mean for name, mean in means.items()})
    return rows


def _loses_a_level(whole: Evidence, refits: Evidence, model: Model, first: np.ndarray) -> Bools:
    """Without one of a moderator's levels, the terms of the same name may compare other things."""
    lost = np.zeros(len(first), dtype=bool)
    for name in moderator_columns(model.regressed_on):
        if not pd.api.types.is_numeric_dtype(whole.rows[name]):
            before, now = (own.groups.count(~own.rows.duplicated(["analysis", name])) for own in (whole, refits))
            lost |= now < before[whole.groups.index[first]]
    return lost
