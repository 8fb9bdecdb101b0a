"""The reasonable alternatives to a configured analysis. Each family is a function that yields them."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from enum import IntEnum
from typing import Any

import numpy as np
import pandas as pd

from workflow_lib.config.effects import ZeroCells
from workflow_lib.core.evidence import Evidence
from workflow_lib.core.formulas.cells import EmptyCells
from workflow_lib.core.kinds import ONE_ARM_COUNTS, TWO_ARM_COUNTS, TWO_BY_TWO
from workflow_lib.core.measures import MEASURES
from workflow_lib.core.numerics.groups import Bools, Texts
from workflow_lib.core.tables import says, shared_numbers
from workflow_lib.core.wording import abridged
from workflow_lib.diagnostics.fitted import FittedModel, column_named
from workflow_lib.diagnostics.partition import labels_of
from workflow_lib.effects.stage import arms_of, with_effects
from workflow_lib.models.methods import Model
from workflow_lib.models.methods.closed_form import MantelHaenszel, Peto
from workflow_lib.models.methods.pooling import Common, Random
from workflow_lib.models.methods.selection import BiasAdjusted
from workflow_lib.models.without_counts import countable, notes_without_counts

ESTIMATORS = ("REML", "PM", "DL", "ML", "SJ", "HE")
USUAL_ESTIMATORS = ("REML", "PM", "DL")
TESTS = {"z": "the z test", "hksj": "the Hartung-Knapp test", "hksj_truncated": "the truncated Hartung-Knapp test"}
CORRECTIONS = {
    "0.5 added to zero cells": ZeroCells(),
    "1/6 added to zero cells": ZeroCells(add=1 / 6),
}
TWO_ARM_CORRECTIONS = {
    "the treatment-arm correction": ZeroCells(add="treatment_arm"),
    "0.5 added to the affected arm only": ZeroCells(to="arm"),
}


class Doubt(IntEnum):
    """When another conclusion under an alternative is a caveat. The table `sensitivity` shows them all."""

    NEVER = 0  # It was chosen by looking at the results, or is known to be the worse method.
    IF_EFFECT_LOST = 1  # An effect that it finds anew may only come from ignoring some of the uncertainty.
    EITHER_WAY = 2  # It is as defensible as the configured choice.


@dataclass(frozen=True)
class Alternative:
    """A model and the analyses for which it is worth fitting. `label` follows the word "with"."""

    choice: str
    label: str
    evidence: Evidence
    model: Model
    note: Texts | str = ""
    doubt: Doubt = Doubt.EITHER_WAY

    def notes_of(self, summary: pd.DataFrame) -> Texts:
        """Its note for each row of its fit."""
        if isinstance(self.note, str):
            return np.full(len(summary), self.note, dtype=object)
        return self.note[self.evidence.analyses.get_indexer(summary["analysis"])]


def alternatives(fitted: FittedModel, influence: pd.DataFrame) -> Iterator[Alternative]:
    """`influence` is the model's leave-one-out table."""
    families = (
        _normal_models(fitted),
        _count_methods(fitted),
        _effects(fitted),
        _publication_bias(fitted),
        _studies(fitted, influence),
    )
    found = (one for family in families for one in family if len(one.evidence.analyses))
    return _allowing_for_dependence(fitted, found) if fitted.evidence.settings.dependence else found


def _allowing_for_dependence(fitted: FittedModel, usual: Iterator[Alternative]) -> Iterator[Alternative]:
    """The usual alternatives that can, and other values of the correlation that had to be assumed."""
    from workflow_lib.models.dependent.method import obstacle

    evidence, settings = fitted.given, fitted.given.settings
    yield from (one for one in usual if not obstacle(one.evidence, one.model))
    values: tuple[float, ...]
    if settings.dependence == "clustered":
        key, assumed, values = "sampling_correlation", settings.sampling_correlation, (0, 0.5, 0.8)
    elif fitted.model.estimates_tau2:
        key, assumed, values = "arm_correlation", settings.arm_correlation, (0, 0.5, 1)
    else:
        return
    for value in values:
        if value != assumed:
            changed = replace(evidence, settings=settings.model_copy(update={key: value}))
            yield Alternative("correlation", f"{key} at {value:g}", changed, fitted.model)


def _normal_models(fitted: FittedModel) -> Iterator[Alternative]:
    model = fitted.model
    usable = (fitted.given if model.uses_estimates else ordinary_ratios(fitted.given)).estimable()
    several, if_lost = usable.only(usable.groups.sizes > 1), Doubt.IF_EFFECT_LOST
    if isinstance(model, Random):
        for name in ESTIMATORS:
            if name != {"EB": "PM"}.get(model.tau2, model.tau2):
                doubt = Doubt.EITHER_WAY if name in USUAL_ESTIMATORS else Doubt.NEVER
                other = model.model_copy(update={"tau2": name})
                yield Alternative("estimator", f"τ² by {name}", several, other, doubt=doubt)
        for test, label in TESTS.items():
            if test != model.test:
                yield Alternative("test", label, several, model.model_copy(update={"test": test}), doubt=if_lost)
    terms: dict[str, Any] = {
        "moderators": model.regressed_on,
        "center": model.centred,
        "intercept": model.has_intercept,
    }
    if not isinstance(model, Random):
        yield Alternative("method", "inverse-variance random effects", several, Random(**terms), doubt=if_lost)
    if not isinstance(model, Common):
        yield Alternative("method", "an inverse-variance common effect", several, Common(**terms), doubt=if_lost)


def _publication_bias(fitted: FittedModel) -> Iterator[Alternative]:
    """The dataset's own models that allow for it. Each rests on assumptions that the data cannot check."""
    for model in () if fitted.moderated else fitted.given.settings.models.values():
        if isinstance(model, BiasAdjusted) and model.for_refits() != fitted.model:
            label = f"the adjustment by {model.adjustment}"
            yield Alternative("publication_bias", label, fitted.given, model, doubt=Doubt.IF_EFFECT_LOST)


def ordinary_ratios(evidence: Evidence) -> Evidence:
    """Peto's ratios as ordinary odds ratios. Any pooling of his own would only repeat his answer, bias and all."""
    if evidence.measure != "PETO" or evidence.kind not in TWO_BY_TWO:
        return evidence
    return with_effects(replace(evidence, measure="OR"))


def _count_methods(fitted: FittedModel) -> Iterator[Alternative]:
    """Peto's method is tried only where it is meant to help: with empty cells."""
    if fitted.moderated or fitted.given.kind not in TWO_ARM_COUNTS:
        return
    evidence = ordinary_ratios(fitted.given)
    if not isinstance(fitted.model, MantelHaenszel) and evidence.measure in MantelHaenszel.estimates():
        yield from _of_counts("Mantel-Haenszel", evidence.only(countable(evidence).groups.sizes > 1), MantelHaenszel())
    if evidence.kind in Peto.kinds and fitted.evidence.measure == "OR":
        sparse = evidence.groups.any(_empty_cell(evidence))
        if sparse.any():
            yield from _of_counts("Peto's method", evidence.only(sparse), Peto())


def _of_counts(label: str, evidence: Evidence, model: Model) -> Iterator[Alternative]:
    """Where the method must leave studies out, their loss and not the method may be what changes the conclusion."""
    notes = notes_without_counts(evidence)
    whole = notes == ""
    yield Alternative("method", label, evidence.only(whole), model, doubt=Doubt.IF_EFFECT_LOST)
    if not whole.all():
        label = f"{label} on the studies that give counts"
        yield Alternative("method", label, evidence.only(~whole), model, notes[~whole], Doubt.NEVER)


def _effects(fitted: FittedModel) -> Iterator[Alternative]:
    evidence, settings = fitted.given, fitted.given.settings
    empty_cells = MEASURES[evidence.measure].empty_cells
    if not fitted.model.uses_estimates or empty_cells is EmptyCells.UNCORRECTED:
        return

    def under(choice: str, label: str, chosen: Evidence, **changes: object) -> Alternative:
        changed = replace(chosen, settings=settings.model_copy(update=changes))
        return Alternative(choice, label, with_effects(changed) if len(chosen.rows) else changed, fitted.model)

    if is_smoothed(evidence):
        yield under("variance", "each study's own variance", evidence, variance="study")
    rule, two_arms = settings.zero_cells, evidence.kind in TWO_ARM_COUNTS
    if not (has_empty_cell := evidence.groups.any(_empty_cell(evidence))).any():
        return
    sparse = evidence.only(has_empty_cell)
    for label, other in (CORRECTIONS | TWO_ARM_CORRECTIONS if two_arms else CORRECTIONS).items():
        if (other.add, other.to) != (rule.add, rule.to):
            yield under(
                "zero_cells", label, sparse, zero_cells=other.model_copy(update={"double_zero": rule.double_zero})
            )
    if two_arms and empty_cells is EmptyCells.CORRECTED:
        arms, opposite = arms_of(sparse), "keep" if rule.double_zero == "omit" else "omit"
        label = f"double-zero studies {'kept' if opposite == 'keep' else 'left out'}"
        affected = sparse.only(sparse.groups.any(arms.no_events | arms.only_events))
        yield under("zero_cells", label, affected, zero_cells=rule.model_copy(update={"double_zero": opposite}))


def _empty_cell(evidence: Evidence) -> Bools:
    if evidence.kind in TWO_ARM_COUNTS:
        t = arms_of(evidence)
        return (t.a * t.c == 0) | ((t.b * t.d == 0) & (not t.timed))
    if evidence.kind in ONE_ARM_COUNTS:
        arm = evidence.numbers()
        return np.asarray((arm.events == 0) | ((arm.events == arm.size) & (not arm.timed)))
    return np.zeros(len(evidence.rows), dtype=bool)


def _studies(fitted: FittedModel, influence: pd.DataFrame) -> Iterator[Alternative]:
    evidence = fitted.given
    if "flag" in influence and not says(influence, "flag", "").all():
        rows, judged = shared_numbers(evidence.rows, influence, ["analysis", "position"])
        both = says(influence, "flag", "outlier, influential")
        for word, label in (("outlier", "outliers left out"), ("influential", "influential studies left out")):
            if (dropped := np.isin(rows, judged[says(influence, "flag", word) | both])).any():
                yield replace(without(fitted, dropped, label), doubt=Doubt.NEVER)
    for name, values in fitted.options.flagged.items():
        labels = pd.Series(labels_of(column_named(evidence, name, "diagnostics.flagged")), dtype=object)
        matching = labels.str.casefold().isin([value.casefold() for value in values]).to_numpy()
        yield without(fitted, matching, f"studies left out whose {name} is {' or '.join(values)}")


def without(fitted: FittedModel, dropped: Bools, label: str) -> Alternative:
    """The model as if some rows of `fitted.given` had been excluded, so that smoothed variances are found afresh."""
    evidence = fitted.given
    counts = evidence.groups.count(dropped)
    names = np.split(evidence.rows["study"].to_numpy(dtype=object)[dropped], np.cumsum(counts[counts > 0]))[:-1]
    notes = np.array([f"Without {abridged(sorted(set(studies)))}." for studies in names], dtype=object)
    kept = evidence.where(~dropped).only(counts > 0)
    if is_smoothed(kept) and len(kept.rows):
        kept = with_effects(kept)
    return Alternative("studies", label, kept, fitted.model, notes)


def is_smoothed(evidence: Evidence) -> bool:
    return evidence.settings.variance == "smoothed" and evidence.kind in TWO_BY_TWO
