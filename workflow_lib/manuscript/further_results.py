"""Results that the report leaves to its tables and figures, and that a manuscript must state in words."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterator

from workflow_lib.core import wording
from workflow_lib.core.outcome_names import part_of
from workflow_lib.core.scales import RAW_PROPORTION, Scale
from workflow_lib.figures import labels
from workflow_lib.figures.labels import Record, interval_of, test_text, under_model, value_of
from workflow_lib.manuscript.analyses import Analysis
from workflow_lib.models.methods.multivariate import Multilevel
from workflow_lib.models.methods.selection import BiasAdjusted
from workflow_lib.report.sentences import has_estimate, heterogeneity_text

# Estimates that agree to this fraction are described as one.
_SAME_WITHIN = 1e-6
_PARTS_OF_Q = {"within_designs": "Heterogeneity within designs", "between_designs": "Inconsistency between designs"}


def further_sentences(analysis: Analysis) -> Iterator[tuple[str, str]]:
    """Each topic and sentence."""
    for topic, sentences in _TOPICS.items():
        yield from ((topic, sentence) for sentence in sentences(analysis))


def _named(analysis: Analysis, row: Record, sentence: str) -> str:
    return sentence if row["model"] == analysis.finding["model"] else under_model(row["model"], sentence)


def _unfitted(analysis: Analysis) -> Iterator[str]:
    """The finding's own model has its sentence already, and so has one that allows for publication bias."""
    fitted = {analysis.finding["model"], *(row["model"] for row in analysis.rows_of("summary", status="ok"))}
    for model, row in analysis.fits.items():
        if model not in fitted and not isinstance(analysis.results.models[model], BiasAdjusted):
            yield f"The model “{model}” {'failed' if row['status'] == 'failed' else 'gave no estimate'}. {row['note']}"


def _posterior(analysis: Analysis) -> Iterator[str]:
    for row in analysis.rows_of("posterior", parameter="mean"):
        if not math.isnan(row["probability_below"]) and not analysis.results.models[row["model"]].regressed_on:
            threshold, chance = wording.as_given(row["threshold"]), _probability(row["probability_below"])
            yield _named(analysis, row, f"The probability that the mean effect lies below {threshold} is {chance}.")


def _probability(value: float) -> str:
    """Never a certainty that rounding made."""
    return {"0.000": "less than 0.001", "1.000": "more than 0.999"}.get(f"{value:.3f}", f"{value:.3f}")


def _heterogeneity(analysis: Analysis) -> Iterator[str]:
    pooled = [
        outcome for outcome in analysis.section.outcomes if has_estimate(outcome.row) and outcome.row["studies"] > 1
    ]
    spreads = {outcome.part: text for outcome in pooled if (text := heterogeneity_text(outcome.row))}
    if len(set(spreads.values())) == 1 and len(spreads) == len(pooled):
        yield next(iter(spreads.values()))
    else:
        yield from (f"For {part}, {text}" for part, text in spreads.items())
    yield from _parts_of_heterogeneity(analysis)
    model = analysis.results.models[analysis.model]
    for test in analysis.rows_of("tests", model=analysis.model, test="heterogeneity"):
        if text := test_text(test, model.q_symbol):
            yield _named(analysis, test, f"Test of heterogeneity: {text}.")


def _parts_of_heterogeneity(analysis: Analysis) -> Iterator[str]:
    model = analysis.results.models[analysis.model]
    if isinstance(model, Multilevel) and not model.regressed_on:
        components = analysis.rows_of("variance_components", model=analysis.model)
        levels = [(part_of(row["component"]), wording.number(row["estimate"])) for row in components]
        if parts := [f"{variance} for {level}" for level, variance in levels if variance]:
            yield f"τ² is the sum of the levels' variances: {wording.listed(parts)}."
    for row in analysis.rows_of("summary", model=analysis.model, term="sensitivity"):
        if correlation := wording.number(value_of(row, "correlation"), 2):
            yield f"The variances are those of the logits, whose correlation is {correlation}."


def _left_by_moderators(analysis: Analysis) -> Iterator[str]:
    for test in analysis.rows_of("tests", test="residual_heterogeneity"):
        name = test["model"]
        if text := test_text(test, analysis.results.models[name].q_symbol):
            yield f"Residual heterogeneity in the model “{name}”: {text}."
        if explained := wording.percent(100 * value_of(analysis.fits[name], "r2")):
            yield f"The moderators of “{name}” explain {explained} of τ²."


def _predictive_values(analysis: Analysis) -> Iterator[str]:
    name = wording.interval_name(analysis.results.settings.level)
    for row in analysis.rows_of("per_1000_tested", model=analysis.model):
        positive, negative = (
            wording.interval(row[value], row[f"{value}_lower"], row[f"{value}_upper"], RAW_PROPORTION, name=name)
            for value in ("ppv", "npv")
        )
        if positive and negative:
            prevalence = f"At a prevalence of {100 * row['prevalence']:.3g}%"
            yield f"{prevalence}, the positive predictive value is {positive}, and the negative {negative}."


def _inconsistency(analysis: Analysis) -> Iterator[str]:
    for name, label in _PARTS_OF_Q.items():
        for test in analysis.rows_of("tests", model=analysis.model, test=name):
            yield f"{label}: {test_text(test, 'Q') or 'no test could be made'}."


def _permutations(analysis: Analysis) -> Iterator[str]:
    for test in analysis.rows_of("tests", test="permutation"):
        if p := wording.p_value(test["p"]):
            subject = {"effect": "the pooled effect", "": "the moderators"}.get(test["term"], test["term"])
            yield f"Of {subject} in the model “{test['model']}”: {p}."


def _trim_and_fill(analysis: Analysis) -> Iterator[str]:
    for row in analysis.rows_of("trim_and_fill", status="ok"):
        if not row["filled"]:
            yield _named(analysis, row, "No study was imputed.")
            continue
        name = wording.interval_name(analysis.results.settings.level)
        estimate = wording.interval(*interval_of(row), analysis.results.scale, name=name)
        imputed = wording.counted(row["filled"], "imputed study", "imputed studies")
        yield _named(analysis, row, f"With {imputed}, the estimate is {estimate}.")


def _extent(effects: list[float], scale: Scale) -> str:
    if math.isclose(min(effects), max(effects), rel_tol=_SAME_WITHIN):
        return f"always {wording.interval(effects[0], math.nan, math.nan, scale)}"
    return f"from {wording.limits(min(effects), max(effects), scale)}"


def _without_each_study(analysis: Analysis) -> Iterator[str]:
    effects, lost = defaultdict(list), set()
    for row in analysis.rows_of("without_study", model=analysis.model):
        if row["status"] == "ok":
            effects[row["term"]].append(row["effect"])
        else:
            lost.add(row["study"])
    for outcome in analysis.section.outcomes:
        if (found := effects[outcome.term]) and outcome.row["model"] == analysis.model:
            yield f"{outcome.row['quantity']}: {_extent(found, outcome.row['scale'])}."
    if lost:
        yield f"Some estimates could not be made without {labels.first_few(sorted(lost))}."


_TOPICS: dict[str, Callable[[Analysis], Iterator[str]]] = {
    "Other models": _unfitted,
    "Absolute effect": _predictive_values,
    "Posterior probability": _posterior,
    "Heterogeneity": _heterogeneity,
    "Inconsistency": _inconsistency,
    "Meta-regression": _left_by_moderators,
    "Permutation tests": _permutations,
    "Trim and fill": _trim_and_fill,
    "Without each study in turn": _without_each_study,
}
