"""What the diagnostics found, as labelled sentences for each analysis."""

from collections.abc import Callable, Iterator, Mapping

import numpy as np
import pandas as pd

from workflow_lib.core import wording
from workflow_lib.core.kinds.accuracy import SIDES
from workflow_lib.core.results import Results
from workflow_lib.figures.labels import Record, first_few, interval_of, records, test_text, text_of, under_model
from workflow_lib.models.methods.selection import BiasAdjusted
from workflow_lib.report.methods import FUNNEL_TESTS

# Each analysis, the model that its sentence is about unless the sentence names it, and the sentence.
Sentences = Iterator[tuple[str, str, str]]
# These tests have little power, so they are usually read at 10%.
ASYMMETRY_BELOW = 0.1
SMALL_STUDIES = "Small-study effects"


def diagnostic_sentences(results: Results, quoted: Mapping[str, str]) -> Iterator[tuple[str, str, str]]:
    """Each analysis, topic and sentence. A sentence names its model, unless that is `quoted` in the findings.

    Even that one is named after a sentence about another, which the reader would otherwise take to go on.
    """
    for topic, sentences in _TOPICS.items():
        after_another = set()
        for analysis, model, sentence in sentences(results):
            if model != quoted.get(analysis):
                after_another.add(analysis)
            yield analysis, topic, under_model(model, sentence) if analysis in after_another else sentence


def _tests(results: Results, *names: str) -> pd.DataFrame:
    columns = ["analysis", "model", "test", "term", "statistic", "df", "df2", "p", "preferred", "note"]
    tests = results.table("tests").reindex(columns=columns)
    return tests[tests["test"].isin(names)]


def _with_note(sentence: str, test: Record) -> str:
    """A test's note says what it left out, or why it has no result."""
    return f"{sentence} {text_of(test, 'note')}".strip()


def _result(name: str, test: Record) -> str:
    return _with_note(f"{name}: {test_text(test) or 'none could be made'}.", test)


def _other_baselines(results: Results) -> Sentences:
    """A count model's `difference`, where it is not at a control risk of the absolute effects."""
    summary = results.table("summary").reindex(columns=["analysis", "model", "term", "status", "baseline"])
    own = summary[(summary["term"] == "difference") & (summary["status"] == "ok")]
    absolute = results.table("absolute_effects").reindex(columns=["analysis", "control_per_1000"]).drop_duplicates()
    if not len(own) or not len(absolute):
        return
    both = own.merge(absolute, on="analysis")
    both["same"] = np.isclose(1000 * both["baseline"], both["control_per_1000"])
    other = both[~both.groupby(["analysis", "model"])["same"].transform("any")]
    for row in records(other.drop_duplicates(["analysis", "model"])):
        text = (
            f"In the table of models, the difference of “{row['model']}” is at that model's own baseline, "
            f"{wording.number(1000 * row['baseline'])} per 1,000, so it implies another absolute effect."
        )
        yield row["analysis"], "", text


def _subgroups(results: Results) -> Sentences:
    """The first model's test, and where that could not be made, the first that could."""
    tests, keys = _tests(results, "subgroup_difference"), ["analysis", "term"]
    first_made = tests.dropna(subset="p").drop_duplicates(keys).index
    for row in records(tests[~tests.duplicated(keys) | tests.index.isin(first_made)]):
        by = "" if row["term"] == "subgroup" else f" by {row['term']}"
        yield row["analysis"], row["model"], _result(f"Test of a difference{by}", row)
    for side in SIDES:
        for row in records(_tests(results, f"subgroup_difference[{side}]").drop_duplicates(keys)):
            yield row["analysis"], row["model"], _result(f"Test of a difference in {side} by {row['term']}", row)


def _moderators(results: Results) -> Sentences:
    for row in records(_tests(results, "moderators")):
        names = wording.listed(results.models[row["model"]].regressed_on)
        yield row["analysis"], "", _result(f"Test of {names} in the model “{row['model']}”", row)


def _shape(results: Results) -> Sentences:
    """The F form, where a model has one, matches its t intervals."""
    tests = (
        _tests(results, "nonlinearity", "nonlinearity_f", "spline_nonlinearity")
        .dropna(subset="p")
        .sort_values("test", kind="stable")
    )
    for row in records(tests.drop_duplicates(["analysis", "model"], keep="last")):
        yield row["analysis"], "", _result(f"Test of non-linearity in the model “{row['model']}”", row)


def _comparisons(results: Results) -> Sentences:
    for row in records(_tests(results, "likelihood_ratio")):
        yield row["analysis"], "", _result(f"Likelihood-ratio test of “{row['model']}” against “{row['term']}”", row)


def _adjusted(results: Results) -> Sentences:
    """The models that allow for publication bias, with a selection model's test."""
    names = [name for name, model in results.models.items() if isinstance(model, BiasAdjusted)]
    summary = results.table("summary")
    tests = {(row["analysis"], row["model"]): row for row in records(_tests(results, "selection"))}
    for row in records(summary[summary["model"].isin(names) & (summary["term"] == "effect")] if names else summary[:0]):
        found = f"has no estimate. {row['note']}"
        if row["status"] == "ok":
            scale, name = results.measure_named(row["measure"]).scale, wording.interval_name(results.settings.level)
            found = f"gives {wording.interval(*interval_of(row), scale, name=name)}."
        if test := tests.get((row["analysis"], row["model"])):
            found += f" Test of selection: {test_text(test)}."
        yield row["analysis"], "", f"{results.models[row['model']].label(row)}, the model “{row['model']}”, {found}"


def _sensitivity(results: Results) -> Sentences:
    for row in records(results.table("conclusions")):
        about = "" if row["term"] in ("effect", "dose") else f"For {row['term']}: "
        yield row["analysis"], row["model"], about + row["statement"]


def _sequential(results: Results) -> Sentences:
    for row in records(results.table("information_size")):
        yield row["analysis"], row["model"], row["statement"]


def _influence(results: Results) -> Sentences:
    """Under the first model that judged the analysis's studies."""
    studies = results.table("studies").reindex(columns=["analysis", "model", "study", "flag", "cooks_distance"])
    studies = studies.dropna(subset=["flag", "cooks_distance"])
    first = studies["model"] == studies.groupby("analysis")["model"].transform("first")
    flagged: dict[tuple[str, str], list[str]] = {}
    for row in records(studies[first & (studies["flag"] != "")]):
        flagged.setdefault((row["analysis"], row["model"]), []).append(f"{row['study']} ({row['flag']})")
    for (analysis, model), names in flagged.items():
        yield analysis, model, f"{first_few(names)}."


def _small_studies(results: Results) -> Sentences:
    tests = _tests(results, *FUNNEL_TESTS).dropna(subset="p")
    # A test without moderators is about the funnel plot as it is drawn, and so comes first.
    moderated = tests["model"].isin([name for name, model in results.models.items() if model.regressed_on])
    tests = pd.concat([tests[~moderated], tests[moderated]])
    for row in records(tests[tests["preferred"] == "yes"].drop_duplicates("analysis")):
        found = f"{wording.p_value(row['p'])} by {FUNNEL_TESTS[row['test']].partition(' (')[0]}"
        if row["p"] < ASYMMETRY_BELOW:
            text = f"Smaller studies tend to differ from larger ones ({found}); publication bias is one possible cause."
        else:
            text = f"No clear asymmetry ({found}), though such tests have little power."
        yield row["analysis"], row["model"], _with_note(text, row)


_TOPICS: dict[str, Callable[[Results], Sentences]] = {
    "Absolute effect": _other_baselines,
    "Subgroups": _subgroups,
    "Meta-regression": _moderators,
    "Shape": _shape,
    "Model comparison": _comparisons,
    "Sensitivity": _sensitivity,
    "Sequential analysis": _sequential,
    "Flagged studies": _influence,
    SMALL_STUDIES: _small_studies,
    "Allowing for publication bias": _adjusted,
}
