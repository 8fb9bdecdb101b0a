"""The document: its text, then its tables on pages that lie sideways, then its figures."""

import io
from collections.abc import Sequence
from datetime import UTC, datetime
from typing import Any, NamedTuple

import docx
from docx.enum.section import WD_ORIENT
from docx.oxml.ns import qn
from docx.shared import Mm

from workflow_lib.manuscript import content
from workflow_lib.manuscript.content import Block, Exhibit, Figure, Heading, Manuscript, Paragraph, Prompt
from workflow_lib.manuscript.word import styles
from workflow_lib.manuscript.word.tables import MOST_ROWS_UNBROKEN, add_table
from workflow_lib.manuscript.word.text import add_field, add_paragraph, add_text, element, plain

_TEXT_MARGIN_MM = 25.0
# The characters that a document's properties allow in its title.
_LONGEST_TITLE = 255
# Below this, Word opens a document in its compatibility mode.
_WORD_2013 = "15"


class _Label(NamedTuple):
    """`Table 2`. Word renumbers captions, and the references to their bookmarks, when its fields are updated."""

    noun: str
    number: int

    @property
    def bookmark(self) -> str:
        return f"_Ref{self.noun}{self.number}"

    def __str__(self) -> str:
        return f"{self.noun} {self.number}"


def _numbered(noun: str, exhibits: Sequence[Exhibit]) -> dict[Exhibit, _Label]:
    return {exhibit: _Label(noun, number) for number, exhibit in enumerate(exhibits, start=1)}


def word_document(manuscript: Manuscript, paper: str) -> bytes:
    writer = _Writer(manuscript, paper)
    writer.add_text_pages()
    if manuscript.tables:
        writer.add_table_pages()
    if manuscript.figures:
        writer.add_figure_pages()
    file = io.BytesIO()
    writer.document.save(file)
    return file.getvalue()


def _blank_document(title: str) -> Any:
    document = docx.Document()
    styles.define_styles(document.styles)
    about = document.core_properties
    about.title, about.author, about.comments = plain(title)[:_LONGEST_TITLE], "", ""
    about.created = about.modified = datetime.now(UTC)
    for setting in document.settings.element.xpath("w:compat/w:compatSetting[@w:name='compatibilityMode']"):
        setting.set(qn("w:val"), _WORD_2013)
    # The template leaves out this attribute, which the schema requires.
    document.settings.element.find(qn("w:zoom")).set(qn("w:percent"), "100")
    add_field(document.sections[0].footer.paragraphs[0], "PAGE", "1")
    return document


class _Writer:
    def __init__(self, manuscript: Manuscript, paper: str) -> None:
        self.manuscript, self.paper = manuscript, paper
        self.document = _blank_document(manuscript.title)
        self.labels = _numbered("Table", manuscript.tables) | _numbered("Figure", manuscript.figures)

    def add_text_pages(self) -> None:
        self._lay_out(self.document.sections[0], _TEXT_MARGIN_MM)
        add_text(add_paragraph(self.document, "Title"), self.manuscript.title)
        for block in self.manuscript.blocks:
            self._add_block(block)

    def add_table_pages(self) -> None:
        section = self.document.add_section()
        self._lay_out(section, content.MARGIN, sideways=True)
        self._add_block(Heading("Tables"))
        for at, table in enumerate(self.manuscript.tables):
            caption = self._add_caption(table).paragraph_format
            caption.keep_with_next = True
            if at > 0 and len(table.rows) > MOST_ROWS_UNBROKEN:
                caption.page_break_before = True
            add_table(self.document, table, section.page_width.pt - 2 * section.left_margin.pt)

    def add_figure_pages(self) -> None:
        """They have no heading, since a figure may need the whole of the first."""
        self._lay_out(self.document.add_section(), content.MARGIN)
        for figure in self.manuscript.figures:
            first, *later = figure.pages
            self._add_picture(figure, first.png)
            add_text(self._add_caption(figure), f" {figure.caption}")
            for page in later:
                self._add_picture(figure, page.png)
                caption = add_paragraph(self.document, styles.CAPTION)
                self._add_reference(caption, figure, styles.STRONG)
                add_text(caption, ", continued.", styles.STRONG)

    def _lay_out(self, section: Any, margin: float, sideways: bool = False) -> None:
        short, long = map(Mm, content.PAPER[self.paper])
        section.orientation = WD_ORIENT.LANDSCAPE if sideways else WD_ORIENT.PORTRAIT
        section.page_width, section.page_height = (long, short) if sideways else (short, long)
        section.left_margin = section.right_margin = section.top_margin = section.bottom_margin = Mm(margin)

    def _add_block(self, block: Block) -> None:
        if isinstance(block, Paragraph):
            self._add_paragraph(block)
        elif isinstance(block, Heading):
            add_text(add_paragraph(self.document, f"Heading {block.level}"), block.text)
        elif isinstance(block, Prompt):
            items = f", PRISMA {block.items}" if block.items else ""
            add_text(add_paragraph(self.document, styles.PROMPT), f"[Author{items}: {block.text}]")
        else:
            add_text(add_paragraph(self.document, styles.REFERENCE), block.text)

    def _add_paragraph(self, block: Paragraph) -> None:
        paragraph = add_paragraph(self.document, styles.BODY)
        if block.lead:
            add_text(paragraph, f"{block.lead.removesuffix('.')}. ", styles.STRONG)
        add_text(paragraph, block.text)
        cited = sorted(dict.fromkeys(block.cites), key=self.labels.__getitem__)
        for at, exhibit in enumerate(cited):
            if at == 0:
                add_text(paragraph, " See " if block.text else "See ")
            else:
                add_text(paragraph, " and " if at == len(cited) - 1 else ", ")
            self._add_reference(paragraph, exhibit)
        if cited:
            add_text(paragraph, ".")

    def _add_reference(self, paragraph: Any, exhibit: Exhibit, style: str = "") -> None:
        label = self.labels[exhibit]
        add_field(paragraph, rf"REF {label.bookmark} \h \* MERGEFORMAT", str(label), style)

    def _add_caption(self, exhibit: Exhibit) -> Any:
        label, paragraph = self.labels[exhibit], add_paragraph(self.document, styles.CAPTION)
        mark = str(list(self.labels).index(exhibit))
        paragraph._p.append(element("bookmarkStart", id=mark, name=label.bookmark))
        add_text(paragraph, f"{label.noun} ", styles.STRONG)
        add_field(paragraph, rf"SEQ {label.noun} \* ARABIC", str(label.number), styles.STRONG)
        paragraph._p.append(element("bookmarkEnd", id=mark))
        add_text(paragraph, f". {exhibit.title}.", styles.STRONG)
        return paragraph

    def _add_picture(self, figure: Figure, png: bytes) -> None:
        """At the size at which it was drawn, unless that is too large for the page."""
        picture = add_paragraph(self.document, styles.PICTURE).add_run().add_picture(io.BytesIO(png))
        width, height = map(Mm, content.figure_area(self.paper))
        scale = min(1, width / picture.width, height / picture.height)
        picture.width, picture.height = round(scale * picture.width), round(scale * picture.height)
        picture._inline.docPr.set("descr", plain(figure.title))
