"""A network's forest plots."""

from matplotlib.figure import Figure

from workflow_lib.core import wording
from workflow_lib.core.results import Results
from workflow_lib.figures.columns import Column
from workflow_lib.figures.intervals import Row, interval_plot
from workflow_lib.figures.labels import Record, heterogeneity_text, interval_of, records, test_text
from workflow_lib.figures.sides import Comparison, sides_of_plot
from workflow_lib.figures.style import title_of

# About two printed pages. Of more pairs, those whose evidence disagrees most are drawn.
MOST_PAIRS = 25


def treatments_in_order(results: Results, model: str) -> list[str]:
    """The best first if they are ranked, and otherwise by name."""
    ranking = results.table("ranking", model)
    return list(ranking["term"] if len(ranking) else results.table("comparisons", model)["treatment"].unique())


def model_note(results: Results, model: str) -> str:
    return f"Model: {results.models[model].label({})}."


def network_forest(results: Results, model: str) -> Figure | None:
    if not len(pairs := results.table("comparisons", model)):
        return None
    first = records(results.table("summary", model))[0]
    reference, settings = first["against"], results.settings
    against = {row["treatment"]: row for row in records(pairs[pairs["against"] == reference])}
    scores = {row["term"]: (f"{row['p_score']:.2f}",) for row in records(results.table("ranking", model))}
    rows = [
        Row(name, *interval_of(against[name]), (str(int(against[name]["k"])),), scores.get(name, ()))
        if name != reference
        else Row(name, after=scores.get(name, ()), text="Reference")
        for name in treatments_in_order(results, model)
    ]
    tests = {row["test"]: row for row in records(results.table("tests", model))}
    notes = [f"{model_note(results, model)} {wording.counted(first['k'], 'trial')}."]
    if spread := heterogeneity_text(first, tests.get("heterogeneity")):
        notes.append(f"Heterogeneity: {spread}.")
    if "between_designs" in tests:
        notes.append(f"Inconsistency between designs: {test_text(tests['between_designs'], 'Q')}.")
    groups = Comparison("treatment", reference, is_choice=True)
    return interval_plot(
        rows,
        results.effect_measure,
        title=title_of(results),
        label="Treatment",
        before=[Column("trials", "Direct")],
        after=["P-score"] if scores else [],
        interval=wording.interval_name(settings.level),
        axis_label=f"{results.effect_measure.label} against {reference}",
        favours=sides_of_plot(groups, settings.better_in(results.analyses[0]), first, settings),
        limits=settings.figures.axis_limits,
        notes=notes,
    )


def direct_and_indirect(results: Results, model: str) -> Figure | None:
    if not len(pairs := results.table("comparisons", model)):
        return None
    reference = results.table("summary", model)["against"].iloc[0]
    once = (pairs["against"] == reference) | (
        (pairs["treatment"] != reference) & (pairs["treatment"] < pairs["against"])
    )
    if not len(pairs := pairs[once & pairs["inconsistency_p"].notna()]):
        return None
    notes = [model_note(results, model)]
    if len(pairs) > MOST_PAIRS:
        notes.append(
            f"These are the {MOST_PAIRS} of {len(pairs)} pairs with the least p, of which some are so by chance."
        )
        pairs = pairs.nsmallest(MOST_PAIRS, "inconsistency_p")
    return interval_plot(
        [row for pair in records(pairs) for row in _evidence_rows(pair)],
        results.effect_measure,
        title=title_of(results),
        label="Comparison",
        before=["Trials", "Share"],
        after=[Column("p", rank=1, note="p tests the difference between direct and indirect evidence.")],
        interval=wording.interval_name(results.settings.level),
        notes=notes,
    )


def _evidence_rows(pair: Record) -> list[Row]:
    share, p = (
        100 * pair["direct_share"],
        wording.p_in_table(pair["inconsistency_p"]),
    )
    return [
        Row(pair["term"], role="heading"),
        Row("Direct", *interval_of(pair, "direct_"), (str(int(pair["k"])), wording.percent(share))),
        Row("Indirect", *interval_of(pair, "indirect_"), ("", wording.percent(100 - share)), (p,), mark="hollow"),
        Row("Network", *interval_of(pair), mark="diamond", role="detail"),
    ]
