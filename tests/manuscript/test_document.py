"""The document of a review with every kind of analysis, read back and compared with its tables."""

import re

import docx
import pandas as pd
import pytest

from tests.reviews import Folder, trials
from tests.support import DATA
from workflow_lib.manuscript.word import styles

pytestmark = pytest.mark.slow

ODD_NAMES = {"Trial 1": "=SUM(A1) <w:b/>&amp;", "Trial 2": "تجربة 2", "Trial 3": "试验 3", "Trial 4": "{ PAGE } $x$"}
FLOW = {"databases": 400, "screened": 400, "records_excluded": 200, "sought": 200, "assessed": 200}
FILES = {
    "bcg": "bcg",
    "doses": "simulated_doses",
    "network": "simulated_network",
    "accuracy": "simulated_accuracy",
    "times": "simulated_times",
    "prevalence": "simulated_prevalence",
    "levels": "simulated_levels",
    "published": "simulated_published",
    "spline": "bcg",
    "network_by_age": "simulated_network",
}
RANDOM = {"random": {"method": "random"}}
UNDRAWN = {"figures": {"kinds": []}}
UNDIAGNOSED = {"diagnostics": {"skip": ["leave_one_out", "cumulative", "small_studies", "sensitivity"]}, **UNDRAWN}
DATASETS = {
    "trials": {
        "by": "outcome",
        "subgroups": "setting",
        "exclude": {"Trial 6": "Retracted\a <i>"},
        "models": RANDOM,
        "figures": {"kinds": ["risk_of_bias"], "formats": ["svg"], "dpi": 72},
    },
    "bcg": {
        "measure": "RR",
        "models": {
            "bayes": {"method": "bayes", "threshold": 0.5},
            "latitude": {"method": "random", "moderators": "latitude", "predict": [{"latitude": 20}]},
        },
        **UNDRAWN,
    },
    "doses": {
        "measure": "RR",
        "doses": [25],
        "models": {"curve": {"method": "trend", "curve": "quadratic"}},
        **UNDRAWN,
    },
    "network": {
        "type": "network",
        "reference_treatment": "Placebo",
        "better": "lower",
        "figures": {"kinds": ["network_forest"], "formats": ["png", "pdf"], "font": "No Such Type"},
    },
    "accuracy": {"measure": "ACCURACY", "diagnostics": {"skip": ["leave_one_out"]}, **UNDRAWN},
    "times": {"measure": "SMD", "dependence": "outcomes", "sampling_correlation": 0.5, **UNDRAWN},
    "prevalence": {"measure": "PROPORTION", "print_as": "per_1000", "models": RANDOM, **UNDRAWN},
    "levels": {
        "measure": "SMD",
        "dependence": "clustered",
        "models": {"nested": {"method": "multilevel", "levels": ["country", "study"]}},
        **UNDIAGNOSED,
    },
    "published": {
        "measure": "SMD",
        "models": {
            **RANDOM,
            "steps": {"method": "selection", "favoured": "higher"},
            "empty_step": {"method": "selection", "favoured": "higher", "steps": [0.025, 0.02501]},
            "regression": {"method": "pet_peese", "favoured": "higher"},
        },
        **UNDIAGNOSED,
    },
    "spline": {
        "measure": "RR",
        "models": {
            "line": {"method": "random", "tau2": "ML", "moderators": "latitude"},
            "bent": {"method": "random", "tau2": "ML", "moderators": "spline(latitude)", "test_against": "line"},
        },
        **UNDIAGNOSED,
    },
    "network_by_age": {
        "type": "network",
        "reference_treatment": "Placebo",
        "models": {"age": {"method": "network", "moderators": "age"}},
        **UNDIAGNOSED,
    },
    "no_events": {"models": RANDOM, **UNDRAWN},
}


@pytest.fixture(scope="module")
def review(tmp_path_factory):
    pairs = trials(2).assign(setting=["Home"] * 11 + ["Ward"] * 11, rob_overall=["low"] * 20 + ["high"] * 2)
    folder = Folder(tmp_path_factory.mktemp("review")).save(
        trials=pairs.replace({"study": ODD_NAMES}),
        no_events=trials().head(2).assign(events_treated=0, events_control=0),
        **{name: pd.read_csv(DATA / f"{file}.csv") for name, file in FILES.items()},
    )
    folder.configure(DATASETS, title="A <title>\0 & more", prisma=FLOW | {"studies": 200, "reports": 200})
    assert folder.build("manuscript") is None
    return folder


@pytest.fixture(scope="module")
def document(review):
    return docx.Document(review.path / "results/manuscript/manuscript.docx")


def styled(document, style):
    wanted = document.styles[style].style_id
    return [paragraph.text for paragraph in document.paragraphs if paragraph._p.style == wanted]


def table_of(document, title):
    """Its rows by heading, each with the `band` above it."""
    captions = [text for text in styled(document, styles.CAPTION) if text.startswith("Table")]
    (table,) = (table for table, caption in zip(document.tables, captions, strict=True) if title in caption)
    headings, *rows = ([cell.text for cell in row.cells] for row in table.rows)
    band, found = "", []
    for row in rows:
        if len(set(row)) == 1:
            band = row[0]
        else:
            found.append({"band": band, **dict(zip(headings, row, strict=True))})
    return found


def assert_prints(text, row, columns=("effect", "lower", "upper")):
    """The text starts with these numbers, each correctly rounded."""
    per = 1000 if row.get("dataset") == "prevalence" else 1
    printed = re.findall(r"-?\d+(?:\.\d+)?", re.sub(r"95% Cr?I", "", text).replace("−", "-"))[: len(columns)]
    for number, column in zip(printed, columns, strict=True):
        assert float(number) == round(per * row[column], len(number.partition(".")[2])), (text, column)


def rows_of(review, name):
    return review.table(name).to_dict("records")


@pytest.mark.parametrize(
    ("title", "source"),
    [
        ("Results of every model", "summary"),
        ("Subgroup analyses", "subgroups"),
        ("Sensitivity analyses", "sensitivity"),
        ("meta-regression predicts", "predictions"),
        ("Effects at each dose", "curve"),
    ],
)
def test_a_table_prints_every_row_of_its_output_table(review, document, title, source):
    for printed, row in zip(table_of(document, title), rows_of(review, source), strict=True):
        assert printed["band"].startswith(row["dataset"]) and printed["Model"].startswith(row["model"])
        estimate = printed["Estimate (95% CI)"]
        if row.get("status", "ok") == "ok":
            assert_prints(estimate, row)
            assert ("CrI" in estimate) == (row["model"] == "bayes" and row.get("choice") != "method")
        else:
            assert estimate.startswith("Not estimable")


def test_the_summary_of_findings_and_the_text_give_the_findings(review, document):
    text = " ".join(styled(document, styles.BODY))
    for printed, row in zip(table_of(document, "Summary of findings"), rows_of(review, "findings"), strict=True):
        assert f"{row['studies'] or 'No usable'} stud" in printed["Participants (studies)"]
        if pd.notna(row["effect"]):
            assert_prints(printed["Effect"], row)
            assert printed["Effect"].splitlines()[0] in text


def test_the_league_table_is_each_row_against_each_column(review, document):
    league = {row["Treatment"]: row for row in table_of(document, "League table")}
    pairs = [row for row in rows_of(review, "comparisons") if row["model"] == "random"]
    assert len(pairs) == 20
    for pair in pairs:
        assert_prints(league[pair["treatment"]][pair["against"]], pair)


def test_each_kind_of_analysis_has_its_sentences(review, document):
    text = " ".join(styled(document, styles.BODY))
    mean = next(row for row in rows_of(review, "posterior") if row["parameter"] == "mean")
    tests = review.table("tests").query("test == 'between_designs' and model == 'random'")
    for sentence in (
        f"lies below 0.5 is {mean['probability_below']:.3f}.",
        f"Inconsistency between designs: Q = {tests['statistic'].item():.2f}",
        "Test of latitude in the model “latitude”",
        "Test of a difference by setting",
        "A dose-response curve was fitted to 10 studies.",
        "people tested at a prevalence of",
        "The model “random” gave no estimate.",
        "The overall risk of bias was “low” for 10 studies and “high” for 1 study.",
    ):
        assert sentence in text
    assert not re.search(r"\bnan\b|\bNone\b", text)


def test_networks_and_variances_have_the_numbers_of_their_tables(review, document):
    pairs = {f"{row['treatment']} against {row['against']}": row for row in rows_of(review, "comparisons")[::-1]}
    evidence = table_of(document, "Direct and indirect evidence")
    assert len(evidence) == 10
    for printed in evidence:
        for heading, prefix in (("Network", ""), ("Direct", "direct_"), ("Indirect", "indirect_")):
            columns = [prefix + name for name in ("effect", "lower", "upper")]
            assert_prints(printed[f"{heading} (95% CI)"], pairs[printed["Comparison"]], columns)
    ranks = [row for row in rows_of(review, "ranking") if row["model"] == "random"]
    for printed, row in zip(table_of(document, "Ranking"), ranks, strict=True):
        assert printed["Treatment"] == row["term"]
        assert_prints(printed["P-score"], row, ["p_score"])
    components = zip(table_of(document, "Variance components"), rows_of(review, "variance_components"), strict=True)
    for printed, row in components:
        assert_prints(printed["Estimate (95% CI)"], row, ["estimate", "lower", "upper"])
    fits = [row for row in rows_of(review, "likelihood") if row["dataset"] == "spline"]
    for printed, row in zip(table_of(document, "Fit of the models"), fits, strict=True):
        assert_prints(f"{printed['Log-likelihood']} {printed['AIC']}", row, ["log_likelihood", "aic"])


def test_the_text_has_the_numbers_of_levels_accuracy_adjustments_and_splines(review, document):
    text = " ".join(styled(document, styles.BODY))

    def check(opening, table, query, columns=("effect", "lower", "upper")):
        assert opening in text
        assert_prints(text.partition(opening)[2], review.table(table).query(query).iloc[0], columns)

    check("the model “steps”, gives", "summary", "model == 'steps'")
    check("the model “regression”, gives", "summary", "model == 'regression'")
    check("Test of selection: χ² =", "tests", "test == 'selection'", ["statistic", "df", "p"])
    check("“bent” against “line”: χ² =", "tests", "test == 'likelihood_ratio'", ["statistic", "df", "p"])
    residual = "model == 'bent' and test == 'residual_heterogeneity'"
    check("Residual heterogeneity in the model “bent”: Q =", "tests", residual, ["statistic", "df", "p"])
    check("the sum of the levels' variances:", "variance_components", "component == 'tau2[country]'", ["estimate"])
    check("whose correlation is", "summary", "term == 'sensitivity'", ["correlation"])
    predictive = [value + limit for value in ("ppv", "npv") for limit in ("", "_lower", "_upper")]
    check("positive predictive value is", "per_1000_tested", "prevalence > 0", predictive)
    explained = review.table("summary").query("model == 'line'")["r2"].iloc[0]
    assert f"The moderators of “line” explain {explained:.0%} of τ²." in text


def test_a_splines_first_term_is_not_called_a_slope(document):
    notes = dict(note.split(" ", 1) for note in styled(document, styles.TABLE_NOTE)[::-1] if "curve mean" in note)
    (letter,) = notes
    rows = [row for row in table_of(document, "Results of every model") if row["band"].startswith("spline")]
    marked = [row["Term"] for row in rows if row["Term"] in (f"latitude{letter}", f"latitude_spline1{letter}")]
    assert marked == [row["Term"] for row in rows[-2:]]


def test_a_networks_coefficients_name_its_reference(document):
    terms = [row["Term"] for row in table_of(document, "Results of every model") if row["band"].startswith("network")]
    assert len(terms) == 16 and all(" against Placebo" in term for term in terms)


def test_an_adjustment_without_an_estimate_is_explained_once(document):
    assert " ".join(styled(document, styles.BODY)).count("No study has a one-sided p between") == 1


def test_a_figures_warning_names_the_figure(document):
    (prompt,) = (text for text in styled(document, styles.PROMPT) if "No Such Type" in text)
    assert prompt.startswith(f"[Author: Look at Figure {len(document.inline_shapes)}. The font")


def test_users_text_stays_text(document):
    assert document.paragraphs[0].text == "A <title>  & more"
    studies = {row["Study"]: row for row in table_of(document, "Characteristics")}
    assert studies[ODD_NAMES["Trial 1"]]["Participants"] == "77"
    assert list(studies["Trial 5"])[1:6] == ["Study", "Design", "Treatment", "Setting", "Latitude"]
    assert all(studies[name]["Setting"] == "Home" for name in ODD_NAMES.values())
    excluded = table_of(document, "excluded from an analysis")[0]
    assert list(excluded.values())[1:] == ["Trial 6", "trials: Outcome 2", "Excluded by the authors", "Retracted  <i>"]
    assert set(document.element.xpath("//w:r[w:rPr/w:rtl]/w:t/text()")) == {"تجربة 2"}
    assert {code.split()[0] for code in document.element.xpath("//w:instrText/text()")} == {"SEQ", "REF"}


def test_tables_repeat_their_headings_and_fit_the_page(document):
    page = document.sections[1]
    room = page.page_width - page.left_margin - page.right_margin
    for table in document.tables:
        assert table.rows[0]._tr.xpath("w:trPr/w:tblHeader")
        assert sum(column.width for column in table.columns) == pytest.approx(room, rel=0.002)


def test_captions_are_numbered_as_the_text_first_cites_them(review, document):
    captions, text = styled(document, styles.CAPTION), " ".join(styled(document, styles.BODY))
    for noun, count in (("Table", len(document.tables)), ("Figure", len(document.inline_shapes))):
        labels = [f"{noun} {number}" for number in range(1, count + 1)]
        assert [caption.partition(".")[0] for caption in captions if caption.startswith(noun)] == labels
        assert list(dict.fromkeys(re.findall(rf"{noun} \d+", text))) == labels
    bookmarks = set(document.element.xpath("//w:bookmarkStart/@w:name"))
    assert {code.split()[1] for code in document.element.xpath("//w:instrText/text()") if "REF" in code} == bookmarks
    files = sorted(path.name for path in review.path.glob("results/manuscript/figure-*"))
    last = f"figure-{len(document.inline_shapes):02}"
    assert files[0] == "figure-01.svg" and files[-2:] == [f"{last}.pdf", f"{last}.png"]
    assert all(shape.width.mm <= 170.1 for shape in document.inline_shapes)


def test_the_references_are_those_that_it_cites(document):
    paragraphs = f"//w:p[not(w:pPr/w:pStyle/@w:val='{styles.REFERENCE}')]"
    text = " ".join(document.element.xpath(f"{paragraphs}//w:t/text()"))
    surnames = {reference.split()[0] for reference in styled(document, styles.REFERENCE)}
    assert {"Page", "Carlin", "Salanti", "Greenland"} <= surnames
    assert all(surname in text for surname in surnames)


def test_no_note_sends_a_journal_s_reader_to_a_file(document):
    assert not [paragraph.text for paragraph in document.paragraphs if "effects table" in paragraph.text]
