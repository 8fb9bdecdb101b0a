"""The author's ratings: how they are read, shown and let lapse, and the evidence that is laid beside them."""

from dataclasses import replace

import pandas as pd
import pytest

from tests.report.kinds import COMMON, COUNTS, KINDS, LEAN, results_of, table
from tests.reviews import Folder
from workflow_lib.api import InputError, analyse
from workflow_lib.cli.main import main
from workflow_lib.config.load import check
from workflow_lib.config.review import Dataset, Review
from workflow_lib.manuscript.outline import compose
from workflow_lib.models.methods.pooling import Common
from workflow_lib.models.summary import refuse
from workflow_lib.report.findings import summary_of_findings
from workflow_lib.report.outcomes import outcomes_of
from workflow_lib.report.sections import sections_of
from workflow_lib.report.summary_table import summary_table

DOWN, UP = {"down": 1, "reason": "A reason"}, {"up": 1, "reason": "A reason"}


def settings(certainty):
    return check(Dataset, {"certainty": certainty}, "config")


@pytest.mark.parametrize(
    ("stated", "level"),
    [
        ("Very low", "very low"),
        ({"start": "high"}, "high"),
        ({"start": "high", "risk_of_bias": DOWN, "imprecision": DOWN, "indirectness": {"down": 0}}, "low"),
        ({"start": "low", "risk_of_bias": DOWN, "imprecision": DOWN}, "very low"),
        ({"start": "low", "large_effect": UP, "dose_response": UP, "inconsistency": DOWN}, "moderate"),
        ({"start": "high", "large_effect": UP}, "high"),
        ({"level": "moderate", "imprecision": DOWN}, "moderate"),
    ],
)
def test_the_levels_add_up_and_survive_a_snapshot(stated, level):
    for given in (settings(stated), settings({"Death": stated})):
        stored = check(Dataset, given.model_dump(mode="json", exclude_unset=True), "snapshot")
        assert stored.rating_of("Death") == given.rating_of("Death") and stored.rating_of("Death").certainty == level


@pytest.mark.parametrize(
    ("stated", "message"),
    [
        ("moderat", "certainty: 'moderat' is not a known choice.*moderate"),
        ({"Death": "good"}, "certainty.Death: 'good' is not a known choice"),
        ({"imprecision": DOWN}, "does not say where the evidence starts"),
        ({"start": "high", "imprecision": {"down": 1}}, "certainty.imprecision: .*does not say why"),
        ({"start": "high", "imprecision": "serious"}, "serious is not a judgement.*down: 1"),
        ({"Death": {"start": "high", "risk_of_bais": DOWN}}, "risk_of_bais is not a known key.*risk_of_bias"),
        ({"level": "high", "imprecision": DOWN}, "from high to moderate, and from low to very low"),
        ({"level": "high", "start": "low"}, "the level is high, but the judgements lead from low to low"),
    ],
)
def test_a_rating_that_cannot_be_read_is_explained(stated, message):
    with pytest.raises(InputError, match=f"(?s){message}") as caught:
        settings(stated)
    assert len(caught.value.faults) == 1


@pytest.mark.parametrize(
    ("kind", "said", "message"),
    [
        ("binary", {"certainty": {"Death": "low"}}, "no analysis or outcome Death.*has one analysis"),
        ("outcomes", {"certainty": {"Pian": "low"}}, "no analysis or outcome Pian.*Pain"),
        ("network", {"certainty": {"Placebo": "low"}}, "no analysis or outcome Placebo"),
        ("proportion", {"better": "lower"}, "compares nothing"),
    ],
)
def test_a_name_that_no_finding_has_is_refused(kind, said, message):
    text, usual = KINDS[kind]
    with pytest.raises(InputError, match=f"(?s){message}"):
        analyse(table(text), **usual, **said)


def test_one_of_several_findings_is_rated_by_its_name():
    text, usual = KINDS["outcomes"]
    data = pd.concat([table(text).assign(time=time) for time in ("Early", "Late")])
    results = analyse(data, **usual, **LEAN, by=["time"], certainty={"Early": "low", "Early / Sleep": "high"})
    assert results.table("findings")["certainty"].tolist() == ["low", "high", "", ""]
    assert results_of("accuracy", certainty={"specificity": "low"}).table("findings")["certainty"].tolist() == [
        "",
        "low",
    ]


def test_the_summary_has_a_footnote_for_each_reason_once():
    rating = {"start": "low", "large_effect": {"up": 2, "reason": "Halved."}, "imprecision": DOWN}
    summary = summary_table([outcomes_of(results_of(kind, certainty=rating))[0] for kind in ("binary", "continuous")])
    first = dict(zip(summary.headings, summary.rows[0], strict=True))
    assert first["Effect (95% CI)"].lines[0] == "0.50 (0.36 to 0.70)"
    assert first["Risk with control"].lines == ("200 per 1,000",)
    assert first["Absolute difference (95% CI)"].lines == ("100 fewer per 1,000", "(128 fewer to 60 fewer)")
    assert first["Certainty (GRADE)"] == summary.rows[1][-2] == (("Moderate", "⊕⊕⊕◯"), ("a", "b", "c"))
    assert list(summary.footnotes.values()) == [
        "The certainty started at low, as for non-randomised studies.",
        "Downgraded one level for imprecision: A reason.",
        "Upgraded two levels for a large effect: Halved.",
    ]


def test_each_control_risk_has_a_row_and_an_impossible_one_is_marked():
    results = analyse(table(KINDS["hazards"][0]), measure="RR", control_risk=[0.1, 0.8], **COMMON, **LEAN)
    summary = summary_table(outcomes_of(results))
    assert [row[3].lines[0] for row in summary.rows] == ["100 per 1,000", "800 per 1,000"]
    assert [row[4].marks for row in summary.rows] == [(), ("a",)] and "impossible" in summary.footnotes["a"]


def test_the_evidence_is_laid_out_and_nothing_is_rated():
    data = pd.DataFrame({"study": list("ABCDE"), "estimate": -0.3, "variance": [0.01, 0.02, 0.04, 0.04, 0.01]})
    data["rob_overall"] = ["Low", "High", "Serious", "", "High"]
    results = analyse(data, measure="RR", important=0.8, exclude={"E": "retracted"}, **COMMON, **LEAN)
    (section,) = sections_of(results, "a", results.analyses)
    evidence = {domain.name: domain.evidence for domain in section.domains[""]}
    assert evidence["Risk of bias"] == (
        "At high risk of bias: 2 of 3 studies (B; C), with 38% of the weight. 1 more study has no judgement."
    )
    assert evidence["Imprecision"].endswith(
        "excludes 1, the value of no effect, and crosses the important effect of 0.8."
    )
    assert len(evidence) == 5 and not any(domain.judgement for domain in section.domains[""])
    assert section.outcomes[0].certainty == ""


def test_a_rating_of_another_number_of_studies_lapses():
    (kept,), (lapsed,) = (outcomes_of(results_of("binary", certainty={"level": "low", "studies": k})) for k in (2, 1))
    assert (kept.certainty, kept.caveats, lapsed.certainty) == ("low", "", "")
    assert "rated low on 1 study, and the result now has 2" in lapsed.caveats and "may" not in lapsed.sentence


@pytest.mark.slow
def test_a_rating_lapses_when_the_result_moves_and_returns_when_confirmed(tmp_path):
    def built(certainty):
        folder.configure({"d": {"by": ["outcome"], "certainty": certainty, **COMMON, **LEAN}})
        assert folder.build() is None
        return folder.table("findings")

    data = pd.concat(table(KINDS["binary"][0]).assign(outcome=name) for name in ("Death", "Stroke"))
    folder = Folder(tmp_path).save(d=data)
    built("high")
    assert main(["snapshot", str(tmp_path), "v1"]) == 0
    folder.save(d=pd.concat([data, data[:1].assign(study="C", events_treated=90)]))
    findings = built("high")
    assert findings["certainty"].tolist() == ["", "high"]
    assert "version “v1”, whose result was 0.44 (0.30 to 0.65) from 2 studies" in findings["caveats"][0]
    assert built({"level": "high", "rated_on": "2026-01-05"})["certainty"].tolist() == ["high", "high"]
    assert folder.computed("models/d") == []


def test_a_rating_lapses_when_another_model_gives_the_finding():
    models = {"c": {"method": "common"}, "r": {"method": "random"}}
    data = table(f"{COUNTS} A,20,400,60,400 B,50,450,50,450 C,5,50,6,50")
    results = analyse(data, measure="OR", models=models, certainty="high", **LEAN)
    now = results.table("summary").assign(version="current", rating="high")
    for earlier, certainty in ((now, "high"), (now[::-1], "")):
        versions = pd.concat([earlier.assign(version="v1"), now])
        findings = summary_of_findings(replace(results, tables=results.tables | {"versions": versions}))
        assert findings["certainty"].tolist() == [certainty]


def test_a_failed_fit_is_described_in_the_manuscript_and_has_no_certainty(monkeypatch):
    def fail(model, evidence, details):
        return {"summary": refuse(evidence, "The search did not converge.").assign(status="failed")}

    monkeypatch.setattr(Common, "fit", fail)
    results = analyse(table(KINDS["binary"][0]), measure="RR", certainty="high", **COMMON, **LEAN)
    blocks = compose(Review(manuscript={"figures": []}), [results]).blocks
    text = " ".join(block.text for block in blocks)
    assert "gave no estimate. Its method was “Common effect”." in text
    assert "withheld, since the fit failed" in text and "evidence is high" not in text
