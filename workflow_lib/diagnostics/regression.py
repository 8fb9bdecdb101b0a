"""What a meta-regression predicts at stated moderator values."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from workflow_lib.core.faults import Fault, InputError, suggest
from workflow_lib.core.numerics.groups import Floats, Ints, Texts
from workflow_lib.core.tables import Tables, stack
from workflow_lib.core.wording import as_given
from workflow_lib.diagnostics.fitted import FittedModel
from workflow_lib.models.design import Design
from workflow_lib.models.inverse_variance import Pooled
from workflow_lib.models.summary import interval, join_notes, no_notes, note_where, summary_rows

Values = Mapping[str, float | str]


def predictions(fitted: FittedModel) -> Tables:
    rows = [_predict(pooled, values) for values in fitted.model.predicts_at for pooled in fitted.regressions]
    return {"predictions": stack(rows)} if rows else {}


def predicted_at(pooled: Pooled, x: Floats, analysis: Ints) -> tuple[Floats, Floats]:
    """The mean at design rows, and its standard error under the model's test."""
    mean, variance = pooled.fit.predict(x, analysis)
    return mean, np.sqrt(variance * pooled.inference.factor[analysis])


def _predict(pooled: Pooled, stated: Values) -> pd.DataFrame:
    design, evidence = pooled.design, pooled.evidence
    values, count = checked_values(design, stated), len(evidence.analyses)
    mean, se = predicted_at(pooled, design.at(values), np.arange(count))
    numbers = interval(mean, se, evidence.scale, evidence.settings.level, pooled.inference.df)
    if pooled.estimator != "none":
        numbers |= pooled.prediction_limits(mean, se)
    refusal = np.full(count, absent_levels(design, values), dtype=object)
    note = extrapolation_notes(design, values)
    rows = summary_rows(evidence, "effect", evidence.groups.sizes, refusal, note, **numbers)
    return rows.assign(at=described(values))


def absent_levels(design: Design, values: Values) -> str:
    """Why nothing can be predicted at these values; empty if it can."""
    return " ".join(
        f"No study has {name} = {values[name]}. {suggest(values[name], levels)}"
        for name, levels in design.levels.items()
        if values[name] not in levels
    )


def extrapolation_notes(design: Design, values: Values) -> Texts:
    groups = design.evidence.groups
    notes = no_notes(len(groups))
    for name in design.centres:
        seen, value = design.evidence.column(name), float(values[name])
        beyond = (value < groups.min(seen)) | (value > groups.max(seen))
        notes = join_notes(notes, note_where(beyond, f"This {name} lies outside the studies' range."))
    return notes


def described(values: Values) -> str:
    """`latitude = 40, allocation = random`."""
    texts = (value if isinstance(value, str) else as_given(value) for value in values.values())
    return ", ".join(f"{name} = {text}" for name, text in zip(values, texts, strict=True))


def checked_values(design: Design, stated: Values) -> Values:
    """A number for each numeric moderator and a level for each categorical one, and nothing else."""
    names = [*design.centres, *design.levels]
    faults = [
        Fault("predict", f"{name} is not a moderator.", suggest(name, names) if names else "Add it to moderators.")
        for name in stated
        if name not in names
    ]
    faults += [
        Fault("predict", f"an entry has no value for {name}.", "Give every moderator a value.")
        for name in names
        if name not in stated
    ]
    faults += [
        Fault("predict", f"{name} is numeric, but its value {value} is text.", "Give a number.")
        for name, value in stated.items()
        if name in design.centres and isinstance(value, str)
    ]
    if faults:
        raise InputError(faults)
    return {name: _text(value) if name in design.levels else value for name, value in stated.items()}


def _text(value: float | str) -> str:
    return value if isinstance(value, str) else f"{value:.15g}"
