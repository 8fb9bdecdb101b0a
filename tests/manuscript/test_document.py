"""The document of a review with every kind of analysis, read back and compared with its tables."""

import re

import docx
import pandas as pd
import pytest

from tests.reviews import Folder, trials
from tests.support import DATA
from workflow_lib.manuscript import author
from workflow_lib.manuscript.content import Manuscript, Paragraph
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
}
RANDOM = {"random": {"method": "random"}}
UNDRAWN = {"figures": {"kinds": []}}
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
        "figures": {"kinds": ["network_forest"], "formats": ["png", "pdf"]},
    },
    "accuracy": {"measure": "ACCURACY", "diagnostics": {"skip": ["leave_one_out"]}, **UNDRAWN},
    "times": {"measure": "SMD", "dependence": "outcomes", "sampling_correlation": 0.5, **UNDRAWN},
    "prevalence": {"measure": "PROPORTION", "print_as": "per_1000", "models": RANDOM, **UNDRAWN},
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
        assert f"{row['studies']} stud" in printed["Participants (studies)"]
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


def test_advice_in_the_text_is_brought_to_the_author_s_notice():
    body = Manuscript("", [Paragraph("It is biased. Prefer a model of the counts. Use of steroids varied.")])
    (prompt,) = author.on_advice(body)
    assert prompt.text.endswith("delete it: “Prefer a model of the counts.”")
