"""Sentences that were once false, each with what it must say."""

import io
from dataclasses import replace

import pandas as pd
import pytest

from tests.figures.test_forest import LEAN, line, lines
from workflow_lib.api import analyse
from workflow_lib.core.remarks import REMARKS, Remark, Topic, Weight
from workflow_lib.core.tables import stack
from workflow_lib.figures.forest import forest
from workflow_lib.pipeline.headline import headline
from workflow_lib.pipeline.stages import with_findings
from workflow_lib.report.html import ReportContent, report
from workflow_lib.report.methods import methods_paragraph, references_for
from workflow_lib.report.sections import sections_of

COUNTS = "study,events_treated,n_treated,events_control,n_control"
SINGLE = "A,10,100,20,100 B,8,80,15,90 C,30,200,32,200 D,5,60,18,60 E,22,150,21,150"
SLOPES = "A,1.10,1.02,1.19,10 B,1.02,1.01,1.03,1 C,1.05,0.98,1.125,5 D,1.01,0.95,1.07,10"
DOSES = """A,ir,0,200,20000,1,, A,ir,1,150,16500,0.92,0.74,1.14 A,ir,>=3,100,13000,0.75,0.59,0.96
    C,ir,0,300,30000,1,, C,ir,1,260,30000,0.88,0.74,1.04 C,ir,>=4,210,30000,0.70,0.59,0.83"""


def table(rows, header=COUNTS):
    return pd.read_csv(io.StringIO("\n".join([header, *rows.split()])))


def section(results):
    return sections_of(results, "a", results.analyses)[0]


def said(results):
    return " ".join(section(results).sentences)


def drawn(results):
    return " ".join(cell for cells in lines(forest(results)) for cell in cells)


@pytest.mark.parametrize(
    ("rows", "settings", "true", "false"),
    [
        (SINGLE, {"measure": "RD", "models": {"m": {"method": "mantel_haenszel"}}}, "Sato et al.", "Greenland"),
        (SINGLE, {"models": {"m": {"method": "random", "permutations": 20}}}, "estimates' signs", "Moderators"),
        (SINGLE, {"dependence": "clustered"}, "inverse-variance", "three-level"),
        (
            "A,10,100,30,100 A,8,100,30,100 B,30,150,28,150",
            {"dependence": "shared_control"},
            "two estimates",
            "two studies",
        ),
        ("A,10,100,30,100", {"models": {"m": {"method": "random"}}}, "only one study", "τ²"),
    ],
)
def test_the_methods_say_what_was_run(rows, settings, true, false):
    text = methods_paragraph(analyse(table(rows), **{"measure": "OR", **LEAN, **settings}))
    assert true in text and false not in text


def test_the_methods_say_how_dependent_subgroups_were_compared():
    data = table(f"{SINGLE} A,12,100,20,100 B,9,70,25,110").assign(dose=["low"] * 4 + ["high"] * 3)
    text = methods_paragraph(analyse(data, measure="OR", dependence="clustered", subgroups=["dose"], **LEAN))
    assert "meta-regression" in text and "χ² test of their estimates" not in text


def test_an_open_range_is_described_by_the_rule_that_it_got_and_its_warning_names_its_study():
    results = analyse(table(DOSES, "study,design,dose,cases,n,effect,lower,upper"), measure="RR", **LEAN)
    text = methods_paragraph(results)
    assert "1.2 times its lower bound (2 studies)" in text and "as wide as" not in text
    assert [warning[:2] for warning in section(results).warnings] == ["A:", "C:"]
    assert "(A): Check" in headline(results.tables, None)


def test_a_model_that_stands_in_for_the_first_is_named():
    models = {"mh": {"method": "mantel_haenszel"}, "random": {"method": "random"}}
    results = analyse(table("A,0,100,5,100 B,0,50,3,50 C,0,80,6,80"), measure="RR", models=models)
    assert said(results).startswith("The model “mh” gave no estimate.")
    assert "The model “random” has an estimate: Risk ratio 0.10 (95% CI 0.019 to 0.53)" in said(results)
    assert section(results).by_topic["Sensitivity"][0].startswith("Under the model “random”:")
    assert results.table("findings")["caveats"][0].startswith("Under the model “random”:")
    assert "repeated the model “random”" in methods_paragraph(results)


def test_separate_control_arms_are_each_counted():
    data = table("A,10,100,20,100 A,12,100,20,100 B,8,100,15,100 B,45,500,90,500 C,30,200,32,200")
    assert "3 studies with 1,900 participants" in said(analyse(data, measure="OR", dependence="shared_control", **LEAN))


def test_participants_are_those_in_a_count_model_s_likelihood():
    data = table("A,2,100,8,100 B,3,100,9,100 C,1,100,7,100 D,0,100,0,100 E,0,100,0,100 F,0,100,0,100")
    results = analyse(data, measure="RR", zero_cells={"double_zero": "keep"}, models={"m": {"method": "glmm"}}, **LEAN)
    assert "3 studies with 600 participants. 3 studies are left out (D; E; F)." in said(results)
    assert line(forest(results), "Total") == ["Total (3 of 6 studies)", "6", "300", "24", "300", "100.0%"]


def test_rows_are_not_counted_as_studies():
    data = table("A,0,12,0,10 A,2,12,0,10 B,1,20,3,20 B,0,19,3,20 C,4,18,6,17 D,0,8,0,8 D,0,9,0,8")
    results = analyse(data, measure="OR", dependence="shared_control", **LEAN)
    for text in (said(results), headline(results.tables, None), drawn(results)):
        assert "1 study is left out (D)." in text and "1 row is left out (of A)." in text
    assert "3 studies" not in results.table("summary")["note"][0]


def test_a_rescaled_slope_says_per_what_everywhere():
    data = table(SLOPES, "study,effect,lower,upper,per")
    results = analyse(data, measure="RR", columns={"per": "per"}, increment=10, **LEAN)
    for text in (said(results), drawn(results), methods_paragraph(results), headline(results.tables, None)):
        assert "per 10 units" in text


def test_an_intercept_is_named_as_one():
    data = table(SINGLE).assign(age=[50, 55, 70, 45, 65])
    results = analyse(data, measure="RR", models={"m": {"method": "random", "moderators": ["age"]}})
    assert said(results).startswith("A meta-regression was fitted to 5 studies")
    assert headline(results.tables, None).split()[2] == "intercept"
    page = report(ReportContent("A review", [results]))
    assert "<td>intercept" in page and "<td>effect" not in page and "Without (interval)" not in page


def test_what_a_subgroup_test_leaves_out_is_in_its_sentence_and_figure():
    data = table(f"{SINGLE} F,0,50,0,50").assign(site=list("aabbbc"))
    results = analyse(data, measure="RR", models={"m": {"method": "random"}}, subgroups=["site"], **LEAN)
    note = results.table("tests").set_index("test").loc["subgroup_difference", "note"]
    assert "left out" in note.lower() and note in section(results).by_topic["Subgroups"][0]
    assert note in " ".join(cells[0] for cells in lines(forest(results, by="site")))


def test_subgroups_are_listed_in_the_order_of_the_file():
    data = table(SINGLE).assign(level=["Low", "Medium", "High", "Low", "High"])
    results = analyse(data, measure="RR", models={"m": {"method": "common"}}, subgroups=["level"], **LEAN)
    html = next(table.html for table in section(results).tables if table.name == "subgroups")
    assert html.index("Low") < html.index("Medium") < html.index("High")


def test_efficacy_is_stated_on_request():
    results = analyse(table(SINGLE), measure="RR", models={"m": {"method": "common"}}, efficacy=True, **LEAN)
    effect, lower, upper = 100 * (1 - results.table("summary").loc[0, ["effect", "lower", "upper"]])
    assert f"Efficacy {effect:.1f}% (95% CI {upper:.1f}% to {lower:.1f}%)" in said(results)


@pytest.fixture
def own_remarks():
    known = set(REMARKS)
    yield
    for code in set(REMARKS) - known:
        del REMARKS[code]


def test_a_remark_reaches_the_methods_the_references_the_plot_and_the_headline(own_remarks):
    source = {"Handbook 2020": "A handbook. 2020."}
    noted = Remark(
        "test_note", Weight.NOTE, "From a graph.", methods="Graphs were read (Handbook 2020).", references=source
    )
    caveat = Remark("test_caveat", Weight.CAVEAT, "It may mislead.", topic=Topic.MODELS)
    results = analyse(table(SINGLE), measure="RR", models={"m": {"method": "common"}}, **LEAN)
    keys = results.rows[["analysis", "study"]]
    made = [results.table("remarks"), noted.about(keys, keys["study"] == "B"), caveat.about(keys[["analysis"]][:1])]
    results = with_findings(replace(results, tables=results.tables | {"remarks": stack(made)}))
    assert "A handbook. 2020." in references_for([methods_paragraph(results)])
    assert "B * " in drawn(results) and "* From a graph." in drawn(results)
    assert results.table("findings")["caveats"][0].endswith("It may mislead.")
    assert "It may mislead." in drawn(results) and "It may mislead." in headline(results.tables, None).splitlines()[1]
    findings = report(ReportContent("A review", [results])).partition('id="findings"')[2].partition("</section>")[0]
    assert findings.count("It may mislead.") == 2


def test_a_refused_model_of_doses_has_no_diagnostics():
    data = pd.DataFrame({"study": list("AABBCC"), "dose": [0, 1] * 3, "estimate": [0, 0.1, 0, 0.3, 0, 0.2]})
    data["se"] = [None, 0.1] * 3
    models = {"refused": {"method": "bayes"}, "line": {"method": "trend"}}
    results = analyse(data, measure="RR", covariance="independent", models=models)
    assert set(results.table("sensitivity")["model"]) == set(results.table("studies")["model"]) == {"line"}


@pytest.mark.parametrize("columns", [{"per": "per"}, {}])
@pytest.mark.parametrize("increment", [1, 100])
def test_reported_slopes_have_no_default_prior(columns, increment):
    """Per 100 units the default gave 2.42 (1.18 to 5.54), though per 10 the interval included 1."""
    data = table(SLOPES, "study,effect,lower,upper,per")
    models = {"default": {"method": "bayes"}, "stated": {"method": "bayes", "tau_prior": {"half_normal": 5}}}
    results = analyse(data, measure="RR", columns=columns, increment=increment, models=models, **LEAN)
    default, stated = results.table("summary").itertuples()
    assert default.status == "not_estimable" and "Set tau_prior" in default.note
    assert stated.lower < 1 < stated.upper
    assert not results.table("prior_sensitivity")["prior"].str.contains("Turner").any()


def test_the_headline_has_its_caveat_though_a_meta_regression_comes_first():
    data, pooled = table(SINGLE).assign(age=[50, 61, None, 44, 58]), {"pooled": {"method": "common"}}
    alone = analyse(data, measure="RR", models=pooled)
    after = analyse(data, measure="RR", models={"age": {"method": "random", "moderators": ["age"]}, **pooled})
    assert "changes with inverse-variance random effects" in alone.table("findings")["caveats"].item()
    assert after.table("findings")["caveats"].item() == alone.table("findings")["caveats"].item()
    assert "repeated the model “age” and the model “pooled”" in methods_paragraph(after)
    assert section(after).by_topic["Sensitivity"][-1].startswith("Under the model “pooled”")
    assert section(after).by_topic["Meta-regression"][0].endswith("because age is blank: C.")


@pytest.mark.parametrize(("bend", "caveat"), [(0.06, True), (0, False)])
def test_a_slope_has_a_caveat_if_the_curve_bends(bend, caveat):
    data = pd.DataFrame({"study": list("ABCD")}).merge(pd.DataFrame({"dose": [0, 1, 2, 4, 6]}), how="cross")
    data["estimate"] = -0.35 * data["dose"] + bend * data["dose"] ** 2
    data["se"] = (0.1 + 0 * data["dose"]).where(data["dose"] > 0)
    results = analyse(data, measure="RR", covariance="independent", **LEAN)
    assert ("is not a straight line (p < 0.001)" in headline(results.tables, None)) == caveat
    assert bool(section(results).caveats) == caveat


def test_the_methods_say_why_a_count_model_was_added_and_which_test_was_whose():
    data = table(SINGLE + " F,0,50,4,50").assign(region=list("aaabbb"))
    text = methods_paragraph(analyse(data, measure="OR", subgroups=["region"], **LEAN))
    assert "The model “glmm” was added by default where counts were sparse" in text
    assert "Under “glmm”, subgroups were compared by the likelihood ratio" in text
    assert "Under “random” and “mantel_haenszel”, subgroups were compared by a χ² test" in text
    assert "by default" not in methods_paragraph(analyse(data, measure="OR", models={"m": {"method": "glmm"}}, **LEAN))


@pytest.mark.parametrize(("structure", "explained"), [("random_study", True), ("fixed_study", False)])
def test_a_second_baseline_is_explained_beside_the_absolute_effect(structure, explained):
    models = {"m": {"method": "glmm", "structure": structure}}
    results = analyse(
        table(SINGLE), measure="OR", models=models, diagnostics={"skip": ["leave_one_out", "sensitivity"]}
    )
    assert ("that model's own baseline" in " ".join(section(results).by_topic["Absolute effect"])) == explained
    assert ("the model's own; the findings use 0.167" in headline(results.tables, None)) == explained


def test_the_terminal_names_each_interval():
    models = {"plain": {"method": "common"}, "bayes": {"method": "bayes", "sensitivity": False}}
    results = analyse(table(SINGLE), measure="RR", level=90, models=models, **LEAN)
    _, bayesian, key = headline(results.tables, None).splitlines()
    assert "(90% CrI " in bayesian and key == "In brackets: the 90% CI."


def test_a_lone_meta_regression_has_the_caveats_of_its_slopes_and_not_of_its_intercept():
    data = table("A,0.1,0.2,1 B,0.21,0.2,2 C,0.29,0.2,3 D,0.41,0.2,4", "study,estimate,se,age")
    results = analyse(data, measure="SMD", models={"m": {"method": "random", "test": "hksj", "moderators": ["age"]}})
    caveats = results.table("findings")["caveats"].item()
    assert caveats.count("came out narrower") == caveats.count("interval for age came out narrower") == 1
    assert "The conclusion about age changes" in caveats and caveats in headline(results.tables, None)


def test_a_study_that_lacks_a_number_is_not_said_to_be_excluded():
    results = analyse(table(f"{SINGLE} F,,50,9,50"), measure="RR", exclude={"A": "Not randomised"})
    assert "1 study is left out (F)" in said(results)
    assert "1 study is excluded (A)" in said(results)
    assert "1 study was excluded. 1 study was left out for missing numbers." in methods_paragraph(results)


def test_a_count_models_likelihood_ratio_is_not_called_q():
    text = drawn(analyse(table(SINGLE), measure="OR", models={"m": {"method": "glmm"}}))
    assert "LR χ² = " in text
    assert "Q = " not in text
