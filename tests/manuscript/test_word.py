import io

import docx
import pytest
from PIL import Image

from workflow_lib.manuscript.content import Band, Cell, Figure, Manuscript, Page, Paragraph, Table, cells
from workflow_lib.manuscript.word.document import word_document
from workflow_lib.manuscript.word.tables import column_widths


def written(*paragraphs, title="Title"):
    return docx.Document(io.BytesIO(word_document(Manuscript(title, paragraphs), "letter")))


@pytest.mark.parametrize(
    ("given", "read"),
    [
        ("-0.22 (-1,204 to -5.29e-7).", "−0.22 (−1,204 to −5.29e−7)."),
        ("-2+3, COVID-19 and 2019-20", "-2+3, COVID-19 and 2019-20"),
        ("a\x00b\tc\nd\u202ee\ud800", "a b c d e "),
        ("_x000D_ ]]> &#10; <w:br/>", "_x000D_ ]]> &#10; <w:br/>"),
        ("For מחקר 0.70 (0.58 to 0.85)", "For מחקר\u200e 0.70 (0.58 to 0.85)"),
    ],
)
def test_text_is_read_back_as_it_was_meant(given, read):
    assert [paragraph.text for paragraph in written(Paragraph(given), title=given).paragraphs] == [read, read]


def test_a_figure_of_several_pages_has_one_number_and_fits_the_page():
    png = io.BytesIO()
    Image.new("1", (100, 2000)).save(png, "png", dpi=(72, 72))
    text = Paragraph("Text.", cites=[Figure("Forest plot", "Its key.", [Page(png.getvalue(), {"pdf": b""})] * 2)])
    document = written(text)
    texts = [paragraph.text for paragraph in document.paragraphs if paragraph.text]
    assert texts[1:] == ["Text. See Figure 1.", "Figure 1. Forest plot. Its key.", "Figure 1, continued."]
    assert [round(shape.height.mm) for shape in document.inline_shapes] == [204, 204]
    assert list(dict(Manuscript("", [text]).figure_files())) == ["figure-01-page-1.pdf", "figure-01-page-2.pdf"]


def test_long_text_wraps_before_an_interval_does():
    interval = "0.78 (0.69 to 0.88)"
    alone = column_widths(Table("", ["A", "B"], [cells([interval, "word " * 30])]), 500)
    crowded = column_widths(Table("", ["A", "B", "C"], [cells([interval, "word " * 300, "x" * 900])]), 500)
    assert sum(crowded) == pytest.approx(500) and 85 < crowded[0] <= alone[0]


# Of WordprocessingML's sequences, the children that the document and its styles use. Word refuses another order.
ORDERS = {
    "pPr": "pStyle keepNext keepLines pageBreakBefore numPr pBdr shd tabs spacing ind contextualSpacing jc outlineLvl "
    "sectPr",
    "rPr": "rStyle rFonts b bCs i iCs smallCaps color spacing kern sz szCs u vertAlign rtl lang",
    "tblPr": "tblStyle tblStyleRowBandSize tblStyleColBandSize tblW tblInd tblBorders tblLayout tblCellMar tblLook",
    "tcPr": "tcW gridSpan tcBorders shd",
    "style": "name basedOn next link uiPriority semiHidden unhideWhenUsed qFormat rsid pPr rPr tblPr tcPr tblStylePr",
}


def test_elements_stand_in_the_order_of_the_schema():
    rows = [Band("A band"), *[[Cell(("מחקר",), ("a",), bold=True), Cell(("1", "2"))]] * 13]
    tables = [Table(title, ["A", "B"], rows, ["A note."], {"a": "A footnote."}) for title in ("One", "Two")]
    document = written(Paragraph("Text.", "Lead", tables))
    for part in (document.element, document.styles.element):
        for tag, order in ORDERS.items():
            for parent in part.xpath(f"//w:{tag}"):
                places = [order.split().index(child.tag.partition("}")[2]) for child in parent]
                assert places == sorted(places), parent.xml
    assert document.settings.element.xpath("w:zoom/@w:percent") == ["100"]
