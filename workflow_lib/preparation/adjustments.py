"""The steps that the key `adjust` asks for. Each alters rows that are already complete."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import pandas as pd

from workflow_lib.core.formulas.cells import Arms
from workflow_lib.core.formulas.means import Means
from workflow_lib.core.kinds.as_reported import OF_BASELINE, has_counts
from workflow_lib.core.numerics.groups import Bools, Floats
from workflow_lib.core.remarks import Remark, Weight
from workflow_lib.preparation import conversions
from workflow_lib.preparation.contrasts import corrected_numbers, effects_of_arms
from workflow_lib.preparation.draft import Draft

# The measures of counts whose sign changes when events and non-events are exchanged. A risk ratio's size changes too.
_SYMMETRIC = ("OR", "PETO", "RD")

BASELINE_INCOMPLETE = Remark(
    "baseline_incomplete",
    Weight.WARNING,
    "Its baseline means and SDs are incomplete, so its values are used as they stand, and not turned into changes.",
)
FINAL_AMONG_CHANGES = Remark(
    "final_among_changes",
    Weight.WARNING,
    "It has no baseline, so its values are used as they stand. Unless they are changes already, its standardised "
    "difference is in other SDs than those of the studies whose change was calculated.",
)


def _named(draft: Draft, *parts: str) -> list[str]:
    return [f"{part}{suffix}" for suffix in draft.suffixes for part in parts]


def convert_units(draft: Draft) -> None:
    """A standardised difference or a ratio has no units, so such an estimate stays as it is."""
    factor = draft["unit_factor"]
    marked = draft.live & ~np.isnan(factor) & (factor != 1)
    names = [*_named(draft, "mean", "sd", *OF_BASELINE), "difference"]
    draft.put(~draft.by_difference, {"difference": np.nan})
    scaled = {name: draft[name] * factor for name in names}
    draft.derive(conversions.UNITS, marked & ~draft.by_estimate, scaled, [*names, "unit_factor"])
    if draft.measure.has_units:
        scaled = {"estimate": draft["estimate"] * factor, "variance": draft["variance"] * factor**2}
        draft.derive(conversions.UNITS, marked & draft.by_estimate, scaled, [*scaled, "unit_factor"])


def change_from_baseline(draft: Draft) -> None:
    own, names = draft.with_arms & ~draft.by_difference, _named(draft, *OF_BASELINE)
    filled = np.array([draft.forms.filled(name) for name in names])
    changed = own & filled.all(axis=0)
    r = draft.assume("baseline_correlation", changed)
    for suffix in draft.suffixes:
        mean, sd, mean_before, sd_before = cells = [f"{part}{suffix}" for part in ("mean", "sd", *OF_BASELINE)]
        variance = draft[sd] ** 2 + draft[sd_before] ** 2 - 2 * r * draft[sd] * draft[sd_before]
        values = {mean: draft[mean] - draft[mean_before], sd: np.sqrt(variance)}
        draft.derive(conversions.CHANGE, changed, values, [*cells, "baseline_correlation"])
    draft.warn(own & ~changed & filled.any(axis=0), BASELINE_INCOMPLETE)
    if not draft.measure.has_units:
        beside_changes = draft.rows["analysis"].isin(draft.rows["analysis"][changed]).to_numpy()
        draft.warn(own & beside_changes & ~filled.any(axis=0), FINAL_AMONG_CHANGES)


def assume_correlation(draft: Draft) -> None:
    """A standardised change needs the correlation of its two measurements, whatever `adjust` lists."""
    name = "baseline_correlation"
    blank = draft.with_arms & np.isnan(draft[name])
    draft.derive(conversions.CORRELATION_ASSUMED, blank, {name: draft.assume(name, draft.with_arms)}, [])


def check_crossovers(draft: Draft) -> None:
    """The rules for several arms, and for a difference, take the arms to be different people."""
    marked = draft.live & (draft["crossover"] == 1)
    if draft.settings.dependence == "shared_control" or draft.settings.combination == "combine_arms":
        remedy = "Keep one comparison of it, or set dependence: combine_subscales or clustered."
        draft.fault(marked & draft.shares_study, "the arms of this crossover trial are the same people.", remedy)
    remedy = "Give it as effect, with lower and upper; or give the mean and SD of each period."
    draft.fault(marked & draft.by_difference, "a crossover trial's difference gives no SD of its arms.", remedy)


def pair_crossovers(draft: Draft) -> None:
    """A reported effect is taken to come from a paired analysis already."""
    draft.crossover = draft.live & (draft["crossover"] == 1)
    paired = draft.crossover & draft.with_arms
    if not paired.any():
        return
    r, effects = draft.assume("crossover_correlation", paired), effects_of_arms(draft)
    if draft.measure.arms_add:
        treated, control = _variance_of_each_arm(draft)
        variance = treated + control - 2 * r * np.sqrt(treated * control)
    else:
        n = 2 / (1 / draft["n_treated"] + 1 / draft["n_control"])
        variance = 2 * (1 - r) * (1 + effects["estimate"] ** 2 / 2) / n
    cells = [*draft.kind.columns, "crossover_correlation"]
    draft.derive(conversions.CROSSOVER, paired, effects | {"variance": variance}, cells)
    draft.by_estimate |= paired


def _variance_of_each_arm(draft: Draft) -> tuple[Floats, Floats]:
    """Where the arms' terms add, an arm compared with itself has twice its own term as variance."""
    t = corrected_numbers(draft, draft.kind, draft.measure)[1]
    twice: tuple[Arms | Means, Arms | Means]
    if isinstance(t, Arms):
        twice = replace(t, c=t.a, n0=t.n1), replace(t, a=t.c, n1=t.n0)
    else:
        assert isinstance(t, Means)
        twice = replace(t, m0=t.m1, s0=t.s1, n0=t.n1), replace(t, m1=t.m0, s1=t.s0, n1=t.n0)
    treated, control = (draft.measure.effect(arm)[1] / 2 for arm in twice)
    return treated, control


def allow_for_clusters(draft: Draft) -> None:
    clustered = draft.live & ~np.isnan(draft["cluster_size"])
    design_effect = 1 + (draft["cluster_size"] - 1) * draft.assume("icc", clustered)
    cells, sizes = ["cluster_size", "icc"], draft.additive_columns
    divided = {name: draft[name] / design_effect for name in sizes}
    with_arms = clustered & ~draft.by_estimate
    draft.derive(conversions.CLUSTERS, with_arms, {"design_effect": design_effect} | divided, [*sizes, *cells])
    inflated = {"design_effect": design_effect, "variance": draft["variance"] * design_effect}
    draft.derive(conversions.CLUSTERS, clustered & draft.by_estimate, inflated, ["variance", *cells])
    draft.design_effect = np.where(with_arms, design_effect, 1.0)


def reverse(draft: Draft) -> None:
    """The arms change so that every method, whether it takes counts or estimates, sees the opposite effect."""
    marked = draft.live & (draft["reverse"] == 1)
    _check_shared_controls(draft, marked)
    rule, opposite = _opposite_arms(draft, marked)

    def with_flag(names: list[str]) -> Callable[[int], str]:
        return lambda row: f"{draft.cells(row, names)}, reverse = yes"

    draft.derive(rule, marked & ~draft.by_estimate, opposite, with_flag([*opposite]))
    draft.put(marked & draft.by_estimate, opposite)
    negated = {"estimate": -draft["estimate"]}
    draft.derive(conversions.REVERSED, marked & draft.by_estimate, negated, with_flag(["estimate"]))


def _check_shared_controls(draft: Draft, marked: Bools) -> None:
    """A control arm that was reversed in only some of its rows would pass for two groups of people."""
    if draft.settings.dependence != "shared_control" or not draft.kind.arms:
        return
    control = [draft.study, *(draft[f"{part}_control"] for part in draft.kind.parts)]
    beside_unmarked = pd.Series(draft.live & ~marked).groupby(control, dropna=False).transform("any").to_numpy(bool)
    problem = "it is reversed, but another row with the same control arm is not."
    draft.fault(marked & beside_unmarked, problem, "Give reverse on each of the study's rows.")


def _opposite_arms(draft: Draft, marked: Bools) -> tuple[conversions.Conversion, dict[str, Floats]]:
    if has_counts(draft.kind) and draft.measure.name in _SYMMETRIC:
        others = {f"events{suffix}": draft[f"n{suffix}"] - draft[f"events{suffix}"] for suffix in draft.suffixes}
        return conversions.EVENTS_REVERSED, others
    if draft.kind.holds is Arms or (draft.kind.holds is Means and draft.measure.scale.is_logarithm):
        if draft.settings.dependence == "shared_control":
            problem = f"reversing {draft.measure.name} exchanges the arms, which a shared control does not allow."
            draft.fault(marked & draft.shares_study, problem, "Enter the study's data in the other studies' direction.")
        other = dict(zip(draft.suffixes, draft.suffixes[::-1], strict=True))
        exchanged = {part + own: draft[part + other[own]] for own in other for part in draft.kind.parts}
        return conversions.ARMS_REVERSED, exchanged
    signed = set(_named(draft, "mean", "baseline_mean", "correlation"))
    opposite = {name: -draft[name] for name in draft.kind.columns if name in signed}
    opposite["difference"] = np.where(draft.by_difference, -draft["difference"], np.nan)
    return conversions.REVERSED, opposite
