"""Whatever the review, its sentences, figures and tables agree. POOLWISE_REVIEWS sets how many are tried."""

import math
import os
import re

import numpy as np
import pandas as pd
import pytest

from tests.report.random_reviews import random_review
from workflow_lib.api import analyse
from workflow_lib.core.remarks import Remark
from workflow_lib.figures.forest import forest
from workflow_lib.models import accounting
from workflow_lib.pipeline.headline import headline
from workflow_lib.report.methods import methods_paragraph, references_for
from workflow_lib.report.sections import sections_of

# The table that holds the numbers of each topic's sentences.
SOURCES = {
    "Absolute effect": "absolute_effects",
    "Subgroups": "tests",
    "Meta-regression": "tests",
    "Shape": "tests",
    "Small-study effects": "tests",
    "Sensitivity": "sensitivity",
}


@pytest.fixture(scope="module", params=range(int(os.environ.get("POOLWISE_REVIEWS", "16"))))
def review(request):
    data, settings = random_review(request.param)
    results = analyse(data, **settings)
    return data, results, sections_of(results, "a", results.analyses)[0]


def fitted(results):
    summary = results.table("summary")
    return summary[summary["status"] == "ok"]


def listed_by(results, model):
    studies = results.table("studies", model)
    return studies[studies[["estimate", "weight", "shrunken"]].notna().any(axis=1)]


def forest_lines(results):
    found = {}
    for text in sorted(forest(results).artists[0].written, key=lambda text: (text.y, text.left)):
        found.setdefault(text.y, []).append(text.text)
    return list(found.values())


def test_the_counts_agree(review):
    _, results, _ = review
    findings = results.table("findings")
    for finding in findings[findings["status"] == "ok"].itertuples():
        row = fitted(results).query("model == @finding.model and term == @finding.term").iloc[0]
        used = listed_by(results, finding.model)
        used = used[used["category"] == row["category"]]
        assert finding.studies == used["study"].nunique() == np.fmin(row["k"], row["k_studies"])
        size = f"k = {row['k']:.0f}" + (f" in {finding.studies:.0f} stud" if row["k"] > finding.studies else " ")
        assert (
            size in next(line for line in headline(results.tables, None).splitlines() if f" {finding.model} " in line)
            or row["category"]
        )
        if finding.term != "effect" or math.isnan(finding.effect) or results.rows["study"].nunique() < 2:
            continue
        total = next(cells for cells in forest_lines(results) if cells[0].startswith("Total ("))
        assert numbers_in(total[0])[0] == f"{finding.studies:.0f}"
        if not math.isnan(finding.participants) and not results.settings.dependence:
            # The cells between the label and the weight are sizes, each after its events if the plot shows those.
            counts = total[1 : total.index("100.0%")] if "100.0%" in total else total[1:]
            shows_events = results.kind == "proportion" or len(counts) == 4
            people = counts[1::2] if shows_events else counts
            assert sum(map(int, people)) == finding.participants
        if results.settings.dependence == "shared_control" and "n_control" in results.rows:
            rows = results.rows[results.rows["position"].isin(used["position"])]
            assert finding.participants == rows["n_treated"].sum() + rows.drop_duplicates("study")["n_control"].sum()


def numbers_in(text):
    """Without those in names, and in the stock phrases that are the same in every review."""
    text = re.sub(r"Trial \d+|per 1,000|9[05]%|per \d+ units?|p [<>] [\d.]+|\w+_correlation at [\d.]+", "", text)
    return [found.replace(",", "") for found in re.findall(r"(?<![\w.])\d(?:[\d,]*\d)?(?:\.\d+)?(?:e-?\d+)?", text)]


def is_among(text, values):
    """A number to treat is rounded up, and a sentence may give a sign in words."""
    number, values = float(text), np.abs(values[np.isfinite(values)])
    slack = 0.005 * number if "e" in text else 0.5 * 10.0 ** -len(text.partition(".")[2])
    return bool((np.abs(values - number) <= slack * (1 + 1e-9)).any() or (np.ceil(values) == number).any())


def without(text, phrases):
    """Less the phrases that a table holds word for word, and the length of a shortened list."""
    for phrase in sorted(set(phrases) - {""}, key=len, reverse=True):
        text = text.replace(phrase, "")
    return re.sub(r"and \d+ (more|others)", "", text)


def cells(*tables):
    return np.concatenate([table.select_dtypes("number").to_numpy(float, na_value=np.nan).ravel() for table in tables])


def test_every_number_in_a_sentence_is_in_a_table(review):
    _, results, section = review
    findings, null = results.table("findings"), [results.effect_measure.null or 0, 1]
    quotes_another = (findings["status"] != "ok").any()
    printed = [1, 100] if results.settings.print_as == "percent" else [1]

    def all_among(text, known):
        return all(is_among(number, np.outer(known, printed).ravel()) for number in numbers_in(text))

    for sentence in section.sentences:
        in_a_table = sentence in {*findings["left_out"], *findings["note"], *results.table("remarks")["message"]}
        if not in_a_table and not (quotes_another and re.search("left out|excluded|no weight", sentence)):
            known = np.r_[cells(findings), null]
            if quotes_another:
                known, sentence = np.r_[known, cells(fitted(results))], re.sub(r"with \S+ participants", "", sentence)
            assert all_among(sentence, known), sentence
    for caveat in section.caveats:
        tables = (results.table(name) for name in ("summary", "sensitivity", "tests"))
        text = without(caveat, results.table("sensitivity").get("variant", ()))
        known = np.r_[cells(*tables), null]
        assert all_among(text, known), caveat
    for topic in section.by_topic.keys() & SOURCES.keys():
        table = results.table(SOURCES[topic])
        text = without(" ".join(section.by_topic[topic]), [*table.get("note", ()), *table.get("variant", ())])
        known = np.r_[cells(table), null, 1000 * fitted(results)["baseline"]]
        if topic == "Sensitivity":
            others = table[table["choice"] != "configured"]
            tried = others["lower"].add(others["upper"]).notna().groupby(others["term"])
            known = np.r_[known, tried.sum(), tried.size() - tried.sum()]
        assert all_among(text, known), text


def test_the_methods_name_a_procedure_if_and_only_if_it_ran(review):
    data, results, _ = review
    summary, tests, rows = fitted(results), results.table("tests").dropna(subset="p"), results.rows
    pooled = summary[summary["k"] > 1]
    methods = {results.models[name].method for name in summary["model"]}
    preferred, permuted = (
        set(tests["test"][tests["preferred"] == "yes"]),
        set(tests["term"][tests["test"] == "permutation"]),
    )
    dependent = summary[summary["k_studies"] < summary["k"]]

    def kept(marked):
        return (marked & ~data["study"].isin(results.settings.exclude)).any()

    ran = {
        "Mantel and Haenszel": "mantel_haenszel" in methods,
        "Sato": "mantel_haenszel" in methods and results.measure == "RD",
        "Peto's method": "peto" in methods,
        "Bayesian hierarchical": "bayes" in methods,
        "of the uncorrected counts": "glmm" in methods,
        "DerSimonian": any(results.models[name].model_dump().get("tau2") == "DL" for name in pooled["model"]),
        "Knapp and Hartung 2003": summary["test"].str.startswith("hksj").any(),
        "cluster-robust (CR2) intervals": (summary["test"] == "CR2").any(),
        "meta-regression on age": summary["intercept"].any(),
        "Gleser and Olkin": len(dependent) and results.settings.dependence == "shared_control",
        "three-level": summary["tau2_between"].notna().any(),
        "added to": rows["correction"].str.contains("added").any(),
        "Sweeting": rows["correction"].str.contains("by arm size").any(),
        "excluded": (rows["excluded"] != "").any(),
        "rescaled": results.kind == "reported" and "per" in results.settings.columns,
        "Greenland and Longnecker": (results.table("fitted_counts").get("method", pd.Series()) == "gl").any(),
        "as wide as its neighbour": rows["correction"].str.contains("as wide as").any(),
        "non-linearity was tested": tests["test"].str.startswith("nonlinearity").any(),
        "were compared": (tests["test"] == "subgroup_difference").any(),
        "estimates' signs": "effect" in permuted,
        "Moderators were also tested by permutation": "age" in permuted,
        "left out in turn": results.table("studies")["without_estimate"].notna().any(),
        "Egger's": "egger" in preferred,
        "Harbord's": "harbord" in preferred,
        "Peters'": "peters" in preferred,
        "Trim and fill": results.table("trim_and_fill").get("effect", pd.Series()).notna().any(),
        "under other reasonable choices": results.table("sensitivity").get("effect", pd.Series()).count()
        > len(results.table("conclusions")),
        "counts were sparse": results.table("summary")["note"].str.contains("counts are sparse").any(),
        "Luo et al.": "median_treated" in data and kept(data["median_treated"].notna()),
        "from standard errors": "se_treated" in data and kept(data["se_treated"].notna()),
        "reported effect was used": results.kind == "binary" and "effect" in data and kept(data["effect"].notna()),
        "design effect": "cluster_size" in data and kept(data["cluster_size"].notna()),
        "Freeman-Tukey": results.settings.transform == "freeman_tukey",
        "Absolute effects": results.table("absolute_effects").get("difference_per_1000", pd.Series()).notna().any(),
    }
    text = methods_paragraph(results)
    assert {phrase for phrase in ran if phrase in text} == {phrase for phrase in ran if ran[phrase]}, text
    cited = " ".join(references_for([text]))
    assert all(year in cited for year in re.findall(r"\b(?:19|20)\d\d\b", text))


def test_each_row_is_used_or_accounted_for(review):
    data, results, section = review
    rows, remarks = results.rows, results.table("remarks")
    assert len(rows) == len(data)
    key = "study" if results.kind in ("participants", "dose_response") else "position"
    for model in fitted(results)["model"].unique():
        codes = [remark.code for remark in vars(accounting).values() if isinstance(remark, Remark)]
        said = remarks[remarks["code"].isin(codes) & (remarks["model"] == model)]
        explained = (rows["excluded"] != "") | (rows["omitted"] != "") | rows["study"].isin(said["study"])
        unfitted = rows.get("category", pd.Series("", rows.index)).isin(
            results.table("summary", model).query("status != 'ok' and term.str.startswith('effect[')")["category"]
        )
        assert (rows[key].isin(listed_by(results, model)[key]) | explained | unfitted).all(), model
    for finding in results.table("findings").query("status == 'ok'").itertuples():
        dropped = re.findall(r"(\d+) stud(?:y is|ies are) (?:left out|excluded)", finding.left_out)
        assert finding.studies + sum(map(int, dropped)) == data["study"].nunique()
        assert finding.left_out in " ".join(section.sentences) and finding.left_out in headline(results.tables, None)
        assert "Of no use" not in finding.left_out.replace("of no", "Of no")


def test_no_number_is_meaningless(review):
    _, results, section = review
    findings = results.table("findings")
    moderated = findings["model"].map(lambda name: bool(results.models[name].regressed_on))
    assert findings.loc[moderated, "effect"].isna().all()
    if not results.effect_measure.comparative:
        assert fitted(results).query("term == 'effect'")["p"].isna().all()
    for table in (fitted(results), results.table("subgroups").reindex(columns=["tau2", "i2"])):
        both = table.dropna(subset=["tau2", "i2"])
        assert ((both["tau2"] > 0) == (both["i2"] > 0)).all()
    if "per" in results.rows or "per" in results.settings.columns:
        assert findings["per"].str.startswith("per ").all()
        assert findings["effect"].isna().all() or findings["per"][0] in section.sentences[0]
    for caveat in filter(None, findings["caveats"]):
        assert caveat in " ".join(section.caveats) and caveat in headline(results.tables, None)
