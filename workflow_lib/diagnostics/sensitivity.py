"""The estimate under each reasonable alternative, and whether the conclusion changes."""

from collections import defaultdict
from collections.abc import Iterable
from itertools import chain
from math import isclose

import numpy as np
import pandas as pd

from workflow_lib.core.conclusions import WORDS, Conclusion, conclude
from workflow_lib.core.evidence import Evidence
from workflow_lib.core.measures import MEASURES
from workflow_lib.core.moderators import splines
from workflow_lib.core.numerics.groups import Bools, Floats, Groups, Ints, Texts
from workflow_lib.core.scales import IDENTITY, Scale
from workflow_lib.core.tables import Tables, columns_of, frame_of, numbers_in, places_in, says, shared_numbers, stack
from workflow_lib.core.wording import abridged, interval, limits, number
from workflow_lib.diagnostics.alternatives import Alternative, Doubt, alternatives, is_smoothed, without
from workflow_lib.diagnostics.conversions import conversion_alternatives, conversion_verdicts
from workflow_lib.diagnostics.fitted import FittedModel, among
from workflow_lib.models.accounting import complete_rows
from workflow_lib.models.design import bend_names, designs
from workflow_lib.models.methods import Model
from workflow_lib.models.methods.terms import ON_BASELINE
from workflow_lib.models.stage import fit_model, without_meaningless_p
from workflow_lib.models.summary import NOT_ESTIMABLE, OK, join_notes, no_notes

_NUMBERS = ["estimate", "se", "effect", "lower", "upper", "p", "tau2"]
_KEPT = ["analysis", "term", "k", *_NUMBERS, "status", "note"]
_PLACES: dict[int, str] = {
    Conclusion.LOWER: "lies below",
    Conclusion.UNCLEAR: "includes",
    Conclusion.HIGHER: "lies above",
}
# Estimates that agree to this fraction are described as one.
_SAME_WITHIN = 1e-6
_LEAST_FAVOURABLE = "The least favourable leave-one-out fit."
_NO_INTERVAL = "The other studies give no interval."


def sensitivity(fitted: FittedModel, influence: pd.DataFrame, priors: pd.DataFrame | None = None) -> Tables:
    """Of the pooled effect or, in a meta-regression, of each slope.

    `influence` is the leave-one-out table, and `priors` a Bayesian model's rows of `prior_sensitivity`. The table has
    two more columns, which only the caveats read: each alternative's `doubt`, and the method that it is `fitted_by`.
    """
    summary = fitted.summary
    judged = _slopes(summary["term"], fitted.model) if fitted.moderated else says(summary, "term", "effect")
    configured = summary[judged].reindex(columns=_KEPT)
    if not len(configured):
        return {}
    parts = [_refitted(fitted, configured, chain(alternatives(fitted, influence), conversion_alternatives(fitted)))]
    varied = priors is not None and len(priors) > 0
    if priors is not None and varied:
        parts.append(_other_priors(priors, configured))
    if len(influence) and not fitted.moderated and among(influence["analysis"], fitted.evidence.analyses).any():
        parts.append(_single_studies(fitted, influence))
    table = without_meaningless_p(stack(parts), fitted.evidence.measure)
    owner = places_in(configured, table, ["analysis", "term"])
    order = np.flatnonzero(owner >= 0)[np.argsort(owner[owner >= 0], kind="stable")]
    tables = _judge(fitted, table.take(order).reset_index(drop=True), Groups.from_index(owner[order], len(configured)))
    if fitted.model.bayesian and not varied:
        tables["conclusions"]["statement"] += " No other prior was tried."
    return tables


def _slopes(terms: pd.Series, model: Model) -> pd.Series:
    """A level's mean and an effect on the baseline are no slopes. A spline's coefficients mean nothing one by one."""
    curves = {name for spline in splines(model.regressed_on).values() for name in (spline.column, *bend_names(spline))}

    def is_slope(term: str) -> bool:
        is_mean = term.partition("[")[0] in ("effect", "difference")
        return not (is_mean or term.startswith(ON_BASELINE) or curves & set(term.split(":")))

    return terms.isin([term for term in terms.unique() if is_slope(term)])


def _other_priors(priors: pd.DataFrame, configured: pd.DataFrame) -> pd.DataFrame:
    others = priors[~priors["main"].astype(bool)]
    k = configured.drop_duplicates("analysis").set_index("analysis")["k"]
    return others.reindex(columns=_KEPT).assign(
        term=others["term"].replace({"dose": "effect"}),
        k=others["analysis"].map(k),
        note=others["note"].where(others["status"] != OK, ""),
        choice="prior",
        doubt=Doubt.EITHER_WAY,
        variant="the prior " + others["prior"],
    )


def _fit(alternative: Alternative) -> pd.DataFrame:
    return fit_model(alternative.evidence, alternative.model, details=False)["summary"]


def _same_slopes(fitted: FittedModel, alternative: Alternative, configured: pd.DataFrame) -> pd.DataFrame:
    """A row for each configured slope. Against another reference level, the same term would be another contrast."""
    before, after = _references(fitted.given, fitted.model), _references(alternative.evidence, alternative.model)
    fits = _fit(alternative)
    rows = configured.loc[among(configured["analysis"], alternative.evidence.analyses), ["analysis", "term"]]
    rows = rows.merge(fits[[before[name] == after[name] for name in fits["analysis"]]], how="left")
    return rows.assign(
        k=rows["analysis"].map(fits.groupby("analysis")["k"].first()),
        status=rows["status"].fillna(NOT_ESTIMABLE),
        note=rows["note"].fillna("The studies no longer have the levels that this term compares."),
    )


def _references(evidence: Evidence, model: Model) -> dict[str, list[tuple[str, ...]]]:
    """For each analysis, the first level of each categorical moderator."""
    parts = designs(model.rows_used(complete_rows(evidence, model)), model.regressed_on)
    return {name: [own[:1] for own in part.levels.values()] for part in parts for name in part.evidence.analyses}


def _refitted(fitted: FittedModel, configured: pd.DataFrame, others: Iterable[Alternative]) -> pd.DataFrame:
    """The configured rows, then those of each alternative. They are labelled all at once, which is far quicker."""
    fits, notes = [configured], [no_notes(len(configured))]
    labels = [("configured", "as configured", Doubt.NEVER, "")]
    for other in others:
        fits.append(_same_slopes(fitted, other, configured) if fitted.moderated else _fit(other))
        notes.append(other.notes_of(fits[-1]))
        labels.append((other.choice, other.label, other.doubt, other.model.method))
    columns, sizes = columns_of(stack(fits), _KEPT), [len(rows) for rows in fits]
    choice, variant, doubt, method = np.repeat(np.array(labels, dtype=object), sizes, axis=0).T
    refusals = np.where(columns["status"] == OK, "", np.asarray(columns["note"], dtype=object))
    columns["note"] = join_notes(np.concatenate(notes), refusals)
    columns |= {"choice": choice, "variant": variant, "doubt": doubt.astype(int), "fitted_by": method}
    return frame_of(columns, sum(sizes))


def _single_studies(fitted: FittedModel, influence: pd.DataFrame) -> pd.DataFrame:
    """The least favourable leave-one-out fit, which changes the conclusion if any does; and one that fails, if any."""
    fits = influence[among(influence["analysis"], fitted.evidence.analyses)]
    owner = fitted.evidence.analyses.get_indexer(fits["analysis"])
    numbers = {name: numbers_in(fits, f"without_{name}") for name in _NUMBERS}
    lost = np.isnan(numbers["lower"])
    order = np.lexsort((pd.factorize(fits["study"], sort=True)[0], -_moved(fitted, numbers, owner)))
    first = order[np.unique((2 * owner + lost)[order], return_index=True)[1]]
    columns = {
        "analysis": fits["analysis"].array[first],
        "study": fits["study"].array[first],
        "term": "effect",
        "k": fitted.effect["k"].astype(int)[owner[first]] - 1,
        **{name: values[first] for name, values in numbers.items()},
        "status": np.where(lost[first], NOT_ESTIMABLE, OK),
        "note": np.where(lost[first], _NO_INTERVAL, _LEAST_FAVOURABLE),
    }
    if fitted.given.settings.dependence or is_smoothed(fitted.given):
        chosen = frame_of(columns, len(first))
        reruns = stack(_run_without(fitted, chosen[which]) for which in (~lost[first], lost[first]) if which.any())
        columns = columns_of(reruns, [*_KEPT, "study"])
    variants = [f"{study} left out" for study in columns.pop("study").tolist()]
    columns |= {"choice": "studies", "variant": variants, "doubt": int(Doubt.NEVER), "fitted_by": ""}
    return frame_of(columns, len(variants))


def _moved(fitted: FittedModel, numbers: dict[str, Floats], owner: Ints) -> Floats:
    """How far each refit's interval has moved towards another conclusion; with no null, how far its estimate has."""
    null = _null(fitted)
    if null is None:
        return np.abs(numbers["estimate"] - fitted.effect["estimate"][owner])
    lower, upper = numbers["lower"], numbers["upper"]
    now = conclude(fitted.effect["lower"], fitted.effect["upper"], null)[owner]
    sides = [now == Conclusion.LOWER, now == Conclusion.HIGHER]
    return np.select(sides, [upper, -lower], -np.minimum(null - lower, upper - null))


def _run_without(fitted: FittedModel, chosen: pd.DataFrame) -> pd.DataFrame:
    """The whole analysis again without one study of each. Its absence can change the others' variances, or the test."""
    keys = ["analysis", "study"]
    dropped = np.isin(*shared_numbers(fitted.given.rows, chosen, keys))
    fits = _fit(without(fitted, dropped, "")).merge(chosen[keys], on="analysis")
    fits["note"] = np.where(fits["status"] == OK, _LEAST_FAVOURABLE, _NO_INTERVAL)
    return fits[fits["term"] == "effect"]


def _null(fitted: FittedModel) -> float | None:
    """The printed value of no effect for the terms that are judged."""
    return fitted.evidence.scale.of_slopes.null if fitted.moderated else MEASURES[fitted.evidence.measure].null


def _judge(fitted: FittedModel, table: pd.DataFrame, groups: Groups) -> Tables:
    """Each group is one term of one analysis, with the configured fit first."""
    null = _null(fitted)
    lower, upper = numbers_in(table, "lower"), numbers_in(table, "upper")
    has_null, has_interval = null is not None, ~(np.isnan(lower) | np.isnan(upper))
    place = conclude(lower, upper, null)
    configured = place[groups.starts]
    compared = (groups.position > 0) & has_interval
    differs = compared & (place != configured[groups.index])
    exceptions: dict[int, dict[int, list[str]]] = defaultdict(lambda: defaultdict(list))
    for group, other, label in zip(groups.index[differs], place[differs], table["variant"].array[differs], strict=True):
        exceptions[group][other].append(label)
    effect, tried = table["effect"].to_numpy(dtype=float), groups.count(compared)
    lost = groups.sizes - 1 - tried
    ranges = (groups.reduce(extreme, effect, np.nan).tolist() for extreme in (np.fmin, np.fmax))
    scale = IDENTITY if fitted.moderated else fitted.evidence.scale
    extents = [_extent(least, most, scale) for least, most in zip(*ranges, strict=True)]
    statements = [
        _statement(null, exceptions.get(group, {}), *numbers)
        for group, numbers in enumerate(zip(configured.tolist(), tried.tolist(), lost.tolist(), extents, strict=True))
    ]
    if has_null:
        more = conversion_verdicts(table["choice"], groups, compared, differs)
        statements = [statement + verdict for statement, verdict in zip(statements, more, strict=True)]
    verdicts = {name: table[name].array[groups.starts] for name in ("analysis", "term")} | {
        "conclusion": WORDS[configured],
        "changes": _yes_or_no(groups.any(differs), (tried > 0) & has_null),
        "statement": statements,
    }
    return {
        "sensitivity": table.assign(conclusion=WORDS[place], changes=_yes_or_no(differs, compared & has_null)),
        "conclusions": frame_of(verdicts, len(groups)),
    }


def _yes_or_no(answer: Bools, asked: Bools) -> Texts:
    return np.select([answer, asked], ["yes", "no"], "").astype(object)


def _extent(least: float, most: float, scale: Scale) -> str:
    """The range of the estimates. Only a proportion that is printed per 100 or 1,000 needs its scale's own text."""
    if not isclose(least, most, rel_tol=_SAME_WITHIN):
        return f"runs from {limits(least, most, IDENTITY if scale.per == 1 else scale)}"
    return f"stays at {number(least) if scale.per == 1 else interval(least, np.nan, np.nan, scale)}"


def _statement(
    null: float | None, exceptions: dict[int, list[str]], place: int, tried: int, lost: int, extent: str
) -> str:
    if not tried:
        return "No alternative analysis could be tried."
    count = "the one alternative" if tried == 1 else f"the {tried} alternatives"
    span = f"The estimate {extent} over {count} tried."
    if lost:
        span += f" {lost} more could not be estimated."
    if place == Conclusion.NONE:
        return span
    lies = f"The interval {_PLACES[place]} {null:g}"
    if not exceptions:
        return f"The conclusion does not change. {lies} in every case. {span}"
    others = (
        f"{_PLACES[other]} {null:g} with {'each of these: ' if len(labels) > 1 else ''}{abridged(labels)}"
        for other, labels in sorted(exceptions.items())
    )
    return f"The conclusion changes. {lies} as configured, but {'; and it '.join(others)}. {span}"
