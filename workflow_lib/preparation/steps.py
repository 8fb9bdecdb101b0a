"""The order of the steps: each row's form, then units, change, arms, pairing, clustering, direction and strata."""

import numpy as np

from workflow_lib.core.formulas.one_group import BeforeAfter
from workflow_lib.core.kinds.as_reported import DATA_OF, FROM_DIFFERENCE, FROM_LOGRANK, NOT_REPORTED, has_means
from workflow_lib.core.numerics.groups import Bools
from workflow_lib.core.remarks import Remark, Weight
from workflow_lib.preparation import adjustments, arms, combining, contrasts, conversions
from workflow_lib.preparation.draft import Draft

NOT_CONVERTED = Remark("row_not_converted", Weight.WARNING, "Row {row} is left out. {reason}", check="unreported")


@np.errstate(all="ignore")
def run_steps(draft: Draft) -> Draft:
    settings = draft.settings
    arms.standard_errors_as_sds(draft)
    pending = ~_complete(draft)
    draft.by_estimate = ~pending & (draft.table_kind.holds is None)
    if settings.convert:
        pending = _convert(draft, pending)
    _leave_out(draft, pending)
    if "units" in settings.adjust:
        adjustments.convert_units(draft)
    if settings.borrow_sd and has_means(draft.kind):
        arms.borrow_sds(draft)
        unlent = ~draft.forms.all_of(*(f"sd{suffix}" for suffix in draft.suffixes))
        _leave_out(draft, draft.with_arms & unlent, " No other study has an SD.")
    if draft.kind.holds is BeforeAfter:
        adjustments.assume_correlation(draft)
    if "change" in settings.adjust:
        adjustments.change_from_baseline(draft)
    if "crossover" in settings.adjust:
        adjustments.check_crossovers(draft)
    if settings.combination == "combine_arms":
        combining.combine_arms(draft)
    if "crossover" in settings.adjust:
        adjustments.pair_crossovers(draft)
    if "clusters" in settings.adjust:
        adjustments.allow_for_clusters(draft)
    if "reverse" in settings.adjust:
        adjustments.reverse(draft)
    contrasts.settle_differences(draft)
    if draft.table_kind.holds is None:
        contrasts.note_corrections(draft, draft.with_arms)
        draft.derive(
            conversions.EFFECT_FROM_ARMS, draft.with_arms, contrasts.effects_of_arms(draft), draft.kind.columns
        )
        draft.by_estimate |= draft.live
    if settings.combination == "combine_strata":
        combining.pool_strata(draft)
    elif settings.combination == "combine_subscales":
        combining.average_subscales(draft)
    return draft


def _needed(draft: Draft) -> list[str]:
    return [name for name in draft.table_kind.columns if name not in draft.table_kind.assumed]


def _complete(draft: Draft) -> Bools:
    own_measure = (draft.stated == "") | (draft.table_kind.holds is not None)
    return draft.forms.all_of(*_needed(draft)) & own_measure


def _convert(draft: Draft, pending: Bools) -> Bools:
    """Each row takes the first form that it fills. Returns the rows that fill none."""
    forms, measure, source = draft.forms, draft.measure.name, draft.source

    def taken(fills: Bools) -> Bools:
        rows = pending & fills
        pending[rows] = False
        return rows

    arms.fill_arms(draft, taken(forms.arms(draft.kind)))
    if measure in FROM_DIFFERENCE:
        contrasts.from_difference(draft, taken(forms.difference()))
    if measure in FROM_LOGRANK:
        contrasts.from_logrank(draft, taken(forms.logrank()))
    effects = taken(forms.effect() & np.isin(draft.stated, ["", source]))
    contrasts.from_effect(draft, effects)
    if measure == "SMD":
        has_people = (draft["n_treated"] > 0) & (draft["n_control"] > 0)
        contrasts.from_sizes(draft, taken(forms.sized_effect() & has_people & (draft.stated == "")))
    if source:
        contrasts.from_other_measure(draft, effects & (draft.stated == source))
        contrasts.from_other_data(draft, taken(forms.all_of(*DATA_OF[source])))
    if draft.settings.borrow_sd and has_means(draft.kind):
        arms.fill_arms(draft, taken(forms.arms(draft.kind, but="sd")))
    return pending


def _leave_out(draft: Draft, where: Bools, why: str = "") -> None:
    """Extraction leaves out most such rows itself. These lack a lender, or were extracted under other settings."""
    for row in np.flatnonzero(where):
        lacking = [name for name in _needed(draft) if np.isnan(draft[name][row])] or [draft.measure.name]
        draft.excluded[row] = f"{NOT_REPORTED}{', '.join(lacking)}.{why}"
    draft.live &= ~where
    draft.warn(where, NOT_CONVERTED, row=draft.rows["source_row"], reason=draft.excluded)
