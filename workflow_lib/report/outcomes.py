"""Each outcome's finding as plain text. The report, the workbook and the manuscript all start from these."""

from collections import defaultdict
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from workflow_lib.config.certainty import Rating
from workflow_lib.core.conclusions import Conclusion, conclude
from workflow_lib.core.outcome_names import part_of
from workflow_lib.core.results import Results
from workflow_lib.figures import accounting, labels
from workflow_lib.figures.labels import Record, records
from workflow_lib.figures.sides import Comparison, comparison_of, sides_of_finding
from workflow_lib.report.absolute import Absolute, absolute_of
from workflow_lib.report.claims import Claim, claim_of
from workflow_lib.report.findings import INTERCEPT, Estimand, estimand_of, summary_of_findings
from workflow_lib.report.sentences import (
    efficacy_sentence,
    estimate_text,
    has_estimate,
    result_sentence,
    substitute_sentence,
)

NAME_THE_GROUPS = (
    "The data do not say which groups are compared. Name them in the config, with the reference group second, as in "
    "figures: {arms: [Smokers, Non-smokers]}."
)


@dataclass(frozen=True)
class Outcome:
    """An analysis's finding, or one of its several: a network's treatment, an outcome, a side of accuracy.

    rows: its rows of `findings`, one for each control risk, with what `_for_display` adds.
    analysis_title, part: what its analysis is called, and what tells it from the analysis's other findings.
    context: the comparison under which a RevMan file lists it.
    sentence: what it says in plain words. It does not name the outcome, so `title` must stand before it.
    numbers: the estimate, with its interval and what it rests on; or why there is none.
    sides: the labels of the two sides of no effect, if a direction of benefit is stated.
    favours: the label of the side that `sentence` speaks for, if any.
    substitutes: where its model has no estimate, the findings of the first model that has.
    """

    dataset: str
    rows: list[Record]
    analysis_title: str
    part: str
    context: str
    sentence: str
    numbers: str
    sides: tuple[str, str]
    favours: str
    risks: list[Absolute]
    substitutes: list[Record]

    @property
    def row(self) -> Record:
        return self.rows[0]

    @property
    def analysis(self) -> str:
        return self.row["analysis"]

    @property
    def term(self) -> str:
        return self.row["term"]

    @property
    def title(self) -> str:
        return f"{self.analysis_title}: {self.part}" if self.part else self.analysis_title

    @property
    def certainty(self) -> str:
        """Empty if it was not rated, or if the rating has lapsed."""
        return self.row["certainty"]

    @property
    def rating(self) -> Rating | None:
        return self.row["rating"]

    @property
    def caveats(self) -> str:
        return self.row["caveats"]

    @property
    def left_out(self) -> str:
        return self.row["left_out"]

    @property
    def lacks_groups(self) -> bool:
        """Whether its sentence compares two groups, as "More events." does, and nothing names them."""
        measure = self.row["effect_measure"]
        compares = self.row["null"] is not None and not measure.generic and measure.stated_name != "CORRELATION"
        return compares and has_estimate(self.row) and not self.row["comparison"].first

    @property
    def absolute(self) -> list[str]:
        """A sentence for each control risk. A test's accuracy has its results per 1,000 tested."""
        if self.term == "sensitivity" and self.row["absolute_effect"]:
            return [self.row["absolute_effect"]]
        return [risk.sentence(self.row["interval"]) for risk in self.risks]

    @property
    def paragraph(self) -> str:
        favours = f"{self.favours}." if self.favours else ""
        certainty = f"The certainty of the evidence is {self.certainty}." if self.certainty else ""
        return " ".join(filter(None, [self.sentence, favours, self.numbers, *self.absolute, certainty, self.caveats]))


def outcomes_of(results: Results, among_others: bool = True) -> list[Outcome]:
    """`among_others` puts the dataset's title before those of its analyses, as a review of several datasets needs."""
    firsts = {row["analysis"]: row for row in records(results.rows.drop_duplicates("analysis"))}
    findings = results.tables["findings"] if "findings" in results.tables else summary_of_findings(results)
    by_outcome = defaultdict(list)
    for row in _for_display(results, findings, firsts):
        by_outcome[row["analysis"], row["term"]].append(row)
    substitutes = _substitutes(results, findings, firsts)
    return [
        _outcome(results, rows, firsts[analysis], substitutes.pop(analysis, []), among_others)
        for (analysis, _), rows in by_outcome.items()
    ]


def _outcome(
    results: Results, rows: list[Record], first_row: Record, substitutes: list[Record], among_others: bool
) -> Outcome:
    row, settings = rows[0], results.settings
    if has_estimate(row):
        claim = claim_of(row, first_row["kind"], settings)
        numbers = f"{result_sentence(row)} {efficacy_sentence(row)}".strip()
    else:
        claim = Claim(result_sentence(row))
        numbers = " ".join([row["note"].removeprefix(INTERCEPT), *map(substitute_sentence, substitutes)]).strip()
    sides = "", ""
    if row["null"] is not None:
        better = settings.better_in(row["analysis"], row["term"])
        sides = sides_of_finding(row["comparison"], better, first_row, settings)
    return Outcome(
        dataset=results.name,
        rows=rows,
        analysis_title=analysis_title(results, first_row, among_others),
        part=part_of(row["term"]) if row["estimand"] == Estimand.POOLED_EFFECT else "",
        context=labels.text_of(first_row, "comparison") if "recorded_method" in first_row else "",
        sentence=claim.text,
        numbers=numbers,
        sides=sides,
        favours={Conclusion.LOWER: sides[0], Conclusion.HIGHER: sides[1]}.get(claim.side, ""),
        risks=[risk for one in rows if (risk := absolute_of(one, row["effect_measure"].per_time))],
        substitutes=substitutes,
    )


def analysis_title(results: Results, first_row: Record, among_others: bool) -> str:
    dataset = results.settings.title or results.name
    own = f"{first_row['analysis']} {labels.text_of(first_row, 'analysis_title')}".strip()
    return f"{dataset}: {own}" if own and among_others else own or dataset


def _for_display(results: Results, findings: pd.DataFrame, firsts: dict[str, Record]) -> list[Record]:
    rows = records(findings)
    measures = {name: results.measure_named(name) for name in set(findings["measure"])}
    nulls = [measures[row["measure"]].null_of(row["term"]) for row in rows]
    conclusions = conclude(findings["lower"], findings["upper"], np.array(nulls, dtype=float)).tolist()
    for row, null, conclusion in zip(rows, nulls, conclusions, strict=True):
        model, measure, first_row = results.models[row["model"]], measures[row["measure"]], firsts[row["analysis"]]
        row |= {
            "estimand": estimand_of(model),
            "effect_measure": measure,
            "scale": measure.scale_of(row["term"]),
            "null": null,
            "conclusion": Conclusion(conclusion),
            "interval": labels.interval_name(results, model, row),
            "rating": results.settings.rating_of(row["analysis"], row["term"]),
            "measure_name": labels.measure_name(results, first_row),
        }
        quantity = row["measure_name"]
        if row["estimand"] == Estimand.POOLED_EFFECT:
            quantity = model.quantity(row["term"], quantity)
            if row["against"]:
                quantity += f" against {row['against']}"
        row["quantity"] = f"{quantity} {row['per']}".strip()
        row["estimate"] = estimate_text(row)
        if row["against"]:
            row["comparison"] = Comparison(part_of(row["term"]), row["against"], is_choice=True)
        else:
            row["comparison"] = comparison_of(first_row, results.settings, measure, per_dose=bool(row["per"]))
    return rows


def _substitutes(results: Results, findings: pd.DataFrame, firsts: dict[str, Record]) -> dict[str, list[Record]]:
    """Where the primary model has no estimate, the forest plot and the diagnostics turn to the first that has."""
    quoted = dict(accounting.cells_of(findings, "analysis", "model"))
    others = {name: model for name, model in accounting.lead_models(results).items() if quoted[name] != model}
    if not others:
        return {}
    summary = results.table("summary")
    own = replace(
        results,
        rows=results.rows[results.rows["analysis"].isin(others)],
        tables=results.tables | {"summary": summary[summary["model"] == summary["analysis"].map(others)]},
    )
    found = defaultdict(list)
    for row in _for_display(results, summary_of_findings(own).drop_duplicates(["analysis", "term"]), firsts):
        if row["status"] == "ok":
            found[row["analysis"]].append(row)
    return found
