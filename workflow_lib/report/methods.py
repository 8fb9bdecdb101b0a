"""A methods paragraph for each dataset, written from its tables, so that it describes only what was really run."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from enum import Enum

import pandas as pd

from workflow_lib.core import wording
from workflow_lib.core.kinds import KINDS
from workflow_lib.core.kinds.as_reported import NOT_REPORTED
from workflow_lib.core.measures import Measure
from workflow_lib.core.remarks import Topic
from workflow_lib.core.results import Results
from workflow_lib.effects.remarks import NO_EVENTS, ONLY_EVENTS
from workflow_lib.report import certainty
from workflow_lib.report.model_methods import model_sentences
from workflow_lib.report.recorded import recorded_sentences
from workflow_lib.report.recorded import references_for as references_for

FUNNEL_TESTS = {
    "egger": "Egger's regression (Egger et al. 1997)",
    "harbord": "Harbord's test (Harbord et al. 2006)",
    "peters": "Peters' test (Peters et al. 2006)",
    "pustejovsky": "a regression on study size (Pustejovsky and Rodgers 2019)",
    "begg": "rank correlation (Begg and Mazumdar 1994)",
}
_PREDICTION = "a prediction interval (Riley et al. 2011, but with the quantile of the model's own interval)"
_COVARIANCES = {
    "gl": "given the covariance of Greenland and Longnecker (1992)",
    "hamling": "given the covariance of Hamling et al. (2008)",
    "cases": "correlated through the reported cases alone",
    "independent": "treated as independent",
}


class MethodsPart(Enum):
    """The parts of the methods text, by their headings in a manuscript."""

    DATA = "Effect measures and preparation of the data"
    SYNTHESIS = "Synthesis"
    DIAGNOSTICS = "Further analyses"
    CERTAINTY = "Certainty of the evidence"


def methods_parts(results: Results) -> dict[MethodsPart, str]:
    sentences = {
        MethodsPart.DATA: (
            *_data(results),
            *recorded_sentences(results, Topic.DATA),
            *_covariance(results),
            *_without_estimates(results),
        ),
        MethodsPart.SYNTHESIS: (
            *model_sentences(results),
            *recorded_sentences(results, Topic.MODELS),
            *_heterogeneity(results),
        ),
        MethodsPart.DIAGNOSTICS: (
            *_diagnostics(results),
            *recorded_sentences(results, Topic.DIAGNOSTICS),
            *_calibration(results),
        ),
        MethodsPart.CERTAINTY: tuple(certainty.methods_sentences(results)),
    }
    return {part: " ".join(own) for part, own in sentences.items()}


def methods_paragraph(results: Results) -> str:
    return " ".join(filter(None, methods_parts(results).values()))


def shared_paragraphs(methods: Iterable[tuple[str, str]]) -> list[tuple[str, str]]:
    """Given each dataset's title and text: datasets that were analysed in the same way share a paragraph."""
    titles = defaultdict(list)
    for title, text in methods:
        titles[text].append(title)
    return [("; ".join(names), text) for text, names in titles.items()]


def _has(results: Results, table: str, column: str) -> bool:
    return column in results.table(table) and bool(results.table(table)[column].notna().any())


def _measure(measure: Measure) -> str:
    scale = f"analysed on the {measure.scale.name} scale" if measure.scale.transforms else ""
    details = "; ".join(filter(None, (scale, measure.source)))
    return f"{measure.noun} ({details})" if details else measure.noun


def _data(results: Results) -> Iterator[str]:
    rows = results.rows
    kinds = wording.listed(KINDS[kind].label for kind in rows["kind"].unique())
    names = [_measure(results.measure_named(name)) for name in rows["measure"].unique()]
    measures = "measures were" if len(names) > 1 else "measure was"
    yield f"The data were {kinds}, and the {measures} the {wording.listed(names)}."
    absent = rows["excluded"] != ""
    incomplete = rows["excluded"].str.startswith(NOT_REPORTED)
    wholly = absent.groupby([rows["analysis"], rows["study"]], observed=True).transform("all")
    where = " from one or more analyses" if len(results.analyses) > 1 else ""
    for marked, fate, why in ((absent & ~incomplete, "excluded", ""), (incomplete, "left out", " for missing numbers")):
        if studies := rows.loc[marked & wholly, "study"].nunique():
            yield f"{wording.counted(studies, 'study was', 'studies were')} {fate}{where}{why}."
        if single := (marked & ~wholly).sum():
            counted = wording.counted(single, "row was", "rows were")
            yield f"{counted} {fate}{why} from studies that were otherwise kept."


def _covariance(results: Results) -> Iterator[str]:
    """By the method that each study really got. One with a single ratio has no covariance."""
    counts = results.table("fitted_counts").reindex(columns=["analysis", "study", "method"])
    several = counts.groupby(["analysis", "study"])["method"].transform("size") > 2
    used = counts[several].drop_duplicates()["method"].value_counts()
    ways = [
        text if len(used) == 1 else f"{text} in {wording.counted(used[method], 'study', 'studies')}"
        for method, text in _COVARIANCES.items()
        if method in used
    ]
    if ways:
        yield f"Estimates that share a reference category were {wording.listed(ways)}."


def _without_estimates(results: Results) -> Iterator[str]:
    lacking = {"no events in either arm": NO_EVENTS, "only events in both arms": ONLY_EVENTS}
    if found := [text for text, remark in lacking.items() if len(remark.among(results.table("remarks")))]:
        yield f"Studies with {' or '.join(found)} were given no estimate of their own."


def _heterogeneity(results: Results) -> Iterator[str]:
    columns = ["model", "k", "q", "i2", "tau2", "tau2_lower", "predicted_lower"]
    summary = results.table("summary").reindex(columns=columns)
    summary, used = summary[summary["k"] > 1], []
    for name, model in results.models.items():
        predicted = "a posterior predictive interval" if model.bayesian else _PREDICTION
        statistics = {
            "q": model.q_is,
            "i2": "I² (Higgins and Thompson 2002)",
            "tau2": "τ²",
            "predicted_lower": predicted,
        }
        own = summary[summary["model"] == name]
        used += [text for column, text in statistics.items() if own[column].notna().any()]
    if used:
        yield f"Heterogeneity was described by {wording.listed(dict.fromkeys(used))}."
    with_limits = (results.models[name] for name in set(summary.dropna(subset="tau2_lower")["model"]))
    if any(model.q_profile and not model.profiles_variances for model in with_limits):
        yield "The inverse-variance interval for τ² is the Q-profile (Viechtbauer 2007)."
    if not _has(results, "summary", "level") and _has(results, "summary", "lower"):
        yield f"Intervals are at the {results.settings.level:g}% level."


def _tests_made(results: Results) -> pd.DataFrame:
    return results.table("tests").reindex(columns=["model", "test", "term", "preferred", "p"]).dropna(subset="p")


def _diagnostics(results: Results) -> Iterator[str]:
    tests = _tests_made(results)
    permuted = set(tests.loc[tests["test"] == "permutation", "term"])
    if "effect" in permuted:
        yield "The pooled effect was also tested by permuting the estimates' signs (Follmann and Proschan 1999)."
    if permuted - {"effect"}:
        yield "Moderators were also tested by permutation (Higgins and Thompson 2004)."
    if _has(results, "studies", "without_estimate"):
        text = "Each study was left out in turn"
        if _has(results, "studies", "cooks_distance"):
            text += ", and judged by its studentized residual and Cook's distance (Viechtbauer and Cheung 2010)"
        yield f"{text}."
    if _has(results, "cumulative", "effect"):
        yield "A cumulative meta-analysis added the studies one at a time."
    yield from _small_studies(results, tests)
    yield from _sensitivity(results)
    if _has(results, "prior_sensitivity", "effect"):
        yield "Bayesian fits were repeated under other priors on heterogeneity."
    absolute = results.table("absolute_effects").reindex(columns=["basis", "difference_per_1000"]).dropna()
    bases = {"stated": "stated control risks", "median": "the median of the control arms"}
    if used := [text for basis, text in bases.items() if basis in set(absolute["basis"])]:
        nnt = ", with the number needed to treat (Altman 1998)" if _has(results, "absolute_effects", "nnt") else ""
        yield f"Absolute effects were computed at {' or '.join(used)}{nnt}."


def _sensitivity(results: Results) -> Iterator[str]:
    """Of the first meta-regression to fit, if it comes first, and of the first pooled model to fit."""
    tried = results.table("sensitivity").reindex(columns=["model", "choice", "effect"]).dropna()
    names, repeated = tried.loc[tried["choice"] != "configured", "model"].unique(), []
    for moderated in (True, False):
        models = [f"“{name}”" for name in names if bool(results.models[name].regressed_on) == moderated]
        if len(models) == 1:
            repeated.append(f"the model {models[0]}")
        elif models:
            repeated.append(f"the first of the models {wording.listed(models)} to fit")
    if repeated:
        yield f"A sensitivity analysis repeated {wording.listed(repeated)} under other reasonable choices."


def _small_studies(results: Results, tests: pd.DataFrame) -> Iterator[str]:
    least = results.settings.diagnostics.funnel_min_studies
    if used := [text for name, text in FUNNEL_TESTS.items() if name in set(tests["test"][tests["preferred"] == "yes"])]:
        yield f"Where there were {least} studies or more, small-study effects were tested by {' or '.join(used)}."
    if _has(results, "trim_and_fill", "effect"):
        yield "Trim and fill was run as a sensitivity analysis (Duval and Tweedie 2000)."


def _calibration(results: Results) -> list[str]:
    if not len(results.table("calibration")):
        return []
    from workflow_lib.simulation.wording import methods_sentence

    return methods_sentence(results)
