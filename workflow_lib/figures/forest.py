"""The forest plot: each study, the pooled estimate of each model, and subgroups if there are any."""

import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property, partial

from matplotlib.figure import Figure

from workflow_lib.core import wording
from workflow_lib.core.increments import increments
from workflow_lib.core.results import Results
from workflow_lib.diagnostics.partition import labels_of
from workflow_lib.effects.rules_used import SMOOTHED
from workflow_lib.figures import accounting, accuracy, labels
from workflow_lib.figures.forest_columns import Cells, Chosen, chosen_columns
from workflow_lib.figures.forest_studies import Studies, studies_of
from workflow_lib.figures.intervals import Row, interval_plot
from workflow_lib.figures.labels import Record, interval_of, records, text_of, value_of
from workflow_lib.figures.sides import comparison_of, sides_of_plot
from workflow_lib.figures.style import FigureKind, title_of
from workflow_lib.figures.table import MOST_ROWS

_GAP = Row(role="note")
_CAPTION = (
    "Each study's estimate and interval, with a square whose area shows its weight where the model has weights. "
    "A diamond is a pooled estimate, and a thick bar is a prediction interval. An arrow marks a limit beyond the axis."
)


def forest_kinds(results: Results) -> Iterator[FigureKind]:
    """The forest plot, and one for each of the dataset's `subgroups`."""
    if results.table_kind.two_proportions:
        yield accuracy.FOREST
        yield from map(accuracy.forest_by, dict.fromkeys(results.settings.subgroups))
        return
    yield FigureKind("forest", "Forest plot", _CAPTION, forest)
    for column in dict.fromkeys(results.settings.subgroups):
        if column != _own_grouping(results):
            caption = f"The studies grouped by {column}, with a pooled estimate for each subgroup."
            yield FigureKind(f"forest_by_{column}", f"Forest plot by {column}", caption, partial(forest, by=column))


def forest(results: Results, model: str = "", by: str | None = None) -> Figure | None:
    """Weights and subgroups are those of the first model without moderators, whichever `model` is offered."""
    if results.kind == "network":
        return None
    if results.table_kind.per_dose or (by and not (by in results.rows and any(labels_of(results.rows[by])))):
        return None
    plot = _Forest(results, by or _own_grouping(results))
    studies, first = plot.studies, records(results.rows.head(1))[0]
    rows = [*(plot.grouped_rows() if plot.by else studies.rows(plot.listed, plot.chosen)), *plot.total_rows()]
    before, after = plot.chosen.columns
    return interval_plot(
        rows,
        results.effect_measure,
        title=title_of(results),
        label="Study" if plot.by in ("", "subgroup") else f"Study, by {plot.by}",
        before=before,
        after=after,
        estimates=plot.chosen.estimates,
        warnings=plot.chosen.warnings,
        interval=wording.interval_name(plot.level),
        axis_label=labels.with_increment(results, labels.measure_name(results, first)),
        reference=value_of(plot.lead, "effect") if plot.pooled and len(plot.listed) > 1 else math.nan,
        favours=plot.sides(first),
        limits=results.settings.figures.axis_limits,
        notes=[*plot.caveats(), *filter(None, [text_of(first, "comparison")]), *plot.notes(), *studies.notes],
    )


def _own_grouping(results: Results) -> str:
    """A study's several rows, such as its exclusive outcomes, and a RevMan file's subgroups are drawn apart."""
    rows = results.rows
    if within_study := results.table_kind.within_study or _outcomes(results):
        return within_study
    return "subgroup" if "recorded_method" in rows and any(labels_of(rows["subgroup"])) else ""


def _outcomes(results: Results) -> str | None:
    return "outcome" if results.settings.dependence == "outcomes" else None


def _counted(rows: list[Record]) -> str:
    """`13 studies`, or where the fit did not use all that are listed, `13 of 17 studies`."""
    used, listed = len({row["study"] for row in rows if row["_used"]}), len({row["study"] for row in rows})
    text = wording.counted(listed, "study", "studies")
    return text if used == listed else f"{used:,} of {text}"


@dataclass(frozen=True)
class _Forest:
    results: Results
    by: str

    @cached_property
    def summary(self) -> list[Record]:
        """The rows of the models without moderators: the others' `effect` is an intercept."""
        plain = {name for name, model in self.results.models.items() if not model.regressed_on}
        return [row for row in records(self.results.table("summary")) if row["model"] in plain]

    @cached_property
    def pooled(self) -> list[Record]:
        return [row for row in self.summary if row["term"] == "effect"]

    @cached_property
    def lead(self) -> Record:
        fitted = [row for row in self.pooled if row["status"] == "ok"]
        return (fitted or self.pooled or self.summary or [{"model": ""}])[0]

    @cached_property
    def level(self) -> float:
        own = value_of(self.lead, "level")
        return self.results.settings.level if math.isnan(own) else own

    @cached_property
    def studies(self) -> Studies:
        return studies_of(self.results, self.lead["model"], self.level)

    @cached_property
    def listed(self) -> list[Record]:
        frame = self.studies.frame
        frame = frame.assign(_group=labels_of(frame[self.by]) if self.by in frame else "")
        return records(frame.sort_values("effect", kind="stable") if len(frame) > MOST_ROWS else frame)

    @cached_property
    def chosen(self) -> Chosen:
        return chosen_columns(self.results, self.studies.fields, self.studies.weighed and len(self.listed) <= MOST_ROWS)

    @cached_property
    def tests(self) -> list[Record]:
        return records(self.results.table("tests"))

    def sides(self, first_row: Record) -> tuple[str, str]:
        """Outcomes that share the plot have a direction of benefit only if it is the same for all."""
        results, settings = self.results, self.results.settings
        terms = [row["term"] for row in self.summary if results.models[row["model"]].is_finding(row["term"])]
        directions = {settings.better_in(results.analyses[0], term) for term in terms or ["effect"]}
        better = directions.pop() if len(directions) == 1 else None
        groups = comparison_of(first_row, settings, results.effect_measure, per_dose=any(increments(results).values()))
        return sides_of_plot(groups, better, first_row, settings)

    def test(self, model: str, name: str, term: str = "") -> Record | None:
        wanted = (model, name, term)
        return next((row for row in self.tests if (row["model"], row["test"], text_of(row, "term")) == wanted), None)

    def lead_row(self, term: str) -> Record:
        """Where outcomes share the plot, the lead model has a row for each."""
        own = (row for row in self.summary if (row["model"], row["term"]) == (self.lead["model"], term))
        return next(own, self.lead)

    def totals(self, studies: list[Record], weight: str) -> Cells:
        """Rows that share participants cannot be added up."""
        return self.chosen.of_total(None if self.results.settings.dependence else studies, weight)

    def name_of(self, row: Record) -> str:
        """A model's description, with its name where two models have the same one."""
        described = {own["model"]: self.results.models[own["model"]].full_label(own) for own in self.summary[::-1]}
        label = described[row["model"]]
        return f"{label}: {row['model']}" if Counter(described.values())[label] > 1 else label

    def grouped_rows(self) -> Iterator[Row]:
        table = records(self.results.table("subgroups", self.lead["model"]))
        subtotals = {row["subgroup"]: row for row in table if row["subgroup_by"] == self.by}
        in_file = sorted(self.listed, key=lambda study: study["position"])
        for index, group in enumerate(dict.fromkeys(row["_group"] for row in in_file)):
            members = [study for study in self.listed if study["_group"] == group]
            if index > 0:
                yield _GAP
            yield Row(group or "Not stated", role="heading")
            yield from self.studies.rows(members, self.chosen)
            if self.by in (self.results.table_kind.within_study, _outcomes(self.results)):
                for row in self.summary:
                    if row["term"] == f"effect[{group}]":
                        yield from self.model_rows(row)
            elif group in subtotals:
                yield from self.subtotal_rows(subtotals[group], members)

    def subtotal_rows(self, row: Record, members: list[Record]) -> Iterator[Row]:
        weight = wording.percent(value_of(row, "weight"), 1)
        text = None if row["status"] == "ok" else "Not estimable"
        label = f"Subtotal ({_counted(members)})"
        yield Row(label, *interval_of(row), *self.totals(members, weight), "diamond", role="total", text=text)
        if spread := labels.heterogeneity_text(row, symbol=self.results.models[row["model"]].q_symbol):
            yield Row(spread, role="note")

    def total_rows(self) -> Iterator[Row]:
        yield _GAP
        whole = self.pooled and self.lead["status"] == "ok" and len(self.listed) > 1
        if whole:
            before, after = self.totals(self.listed, "100.0%")
            yield Row(f"Total ({_counted(self.listed)})", before=before, after=after, role="detail", text="")
        for row in self.pooled:
            yield from self.model_rows(row)
            if row is self.lead:
                yield from self.difference_rows()

    def difference_rows(self) -> Iterator[Row]:
        difference = self.test(self.lead["model"], "subgroup_difference", self.by)
        if difference and (text := labels.test_text(difference)):
            if i2 := wording.percent(value_of(difference, "i2")):
                text += f"; I² = {i2}"
            yield Row(f"Subgroup differences: {text}", role="note")
        elif difference:
            yield Row("Subgroup differences: not tested", role="note")
        if difference and (note := text_of(difference, "note")):
            yield Row(note, role="note")

    def model_rows(self, row: Record) -> Iterator[Row]:
        model = self.results.models[row["model"]]
        name, interval = self.name_of(row), labels.interval_name(self.results, model, row)
        if interval != wording.interval_name(self.level):
            name += f", {interval}"
        if row["status"] != "ok":
            if not model.follows_file:
                state = "Fit failed" if row["status"] == "failed" else "Not estimable"
                bound = wording.interval(*interval_of(row))
                yield Row(name, role="total", text=f"{state} {bound}".strip())
            yield Row(row["note"], role="note")
            return
        yield Row(name, *interval_of(row), mark="diamond", role="total")
        _, lower, upper = interval_of(row, "predicted_")
        if labels.study_count(row) >= labels.FEWEST_TO_PREDICT and not math.isnan(lower + upper):
            yield Row("Prediction interval", lower=lower, upper=upper, mark="range", role="detail")
        is_lead = row["model"] == self.lead["model"]
        if not is_lead and value_of(row, "k") != value_of(self.lead_row(row["term"]), "k"):
            yield Row(f"From {labels.size_text(row)}", role="note")
        test = self.test(row["model"], "heterogeneity") if self.pooled and is_lead else None
        spread = labels.heterogeneity_text(row if is_lead else row | {"q": math.nan}, test, model.q_symbol)
        if spread and (is_lead or not math.isnan(value_of(row, "tau2"))):
            yield Row(f"Heterogeneity: {spread}", role="note")
        tested = self.results.effect_measure.comparative and not model.bayesian
        if is_lead and tested and (p := wording.p_value(value_of(row, "p"))):
            yield Row(f"Overall effect: {p}", role="note")

    def notes(self) -> Iterator[str]:
        if len(self.pooled) > 1 and (self.studies.weighed or self.by):
            yield f"{'Weights and subtotals' if self.by else 'Weights'} are those of: {self.name_of(self.lead)}."
        elif text_of(self.lead, "recorded_as") and self.lead["status"] != "ok":
            yield f"Method: {self.name_of(self.lead)}."
        if self.results.models and not self.summary:
            yield "Every model has moderators, so there is no one pooled estimate; the summary has their coefficients."
        if len(SMOOTHED.among(self.results.table("remarks"))):
            yield "The studies' intervals use smoothed variances."
        if self.lead.get("status") == "ok" and value_of(self.lead, "k_studies") < value_of(self.lead, "k"):
            yield "Estimates from the same study are not independent; the pooled estimate allows for that."
        if self.studies.left_out:
            yield self.studies.left_out
        for notes in accounting.analysis_notes(self.results, self.lead_by_analysis).values():
            yield from notes

    def caveats(self) -> Iterator[str]:
        for found in accounting.caveats(self.results, self.lead_by_analysis).values():
            yield from (f"Caveat: {message}" for _, message in found)

    @property
    def lead_by_analysis(self) -> dict[str, str]:
        return {self.results.analyses[0]: self.lead["model"]}
