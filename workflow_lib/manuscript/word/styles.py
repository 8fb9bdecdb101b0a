"""The document's styles. An author changes its look by changing these."""

from typing import Any, NamedTuple

from docx.enum.style import WD_STYLE_TYPE
from docx.enum.text import WD_ALIGN_PARAGRAPH
from docx.oxml import parse_xml
from docx.oxml.ns import nsdecls
from docx.shared import Pt, RGBColor

from workflow_lib.manuscript.word.text import element

TYPEFACE = "Arial"
# In points: the type in tables, and the space at each side of a cell.
TABLE_SIZE, CELL_PADDING = 8.5, 4.0
TWIPS_A_POINT = 20

BODY, PROMPT, REFERENCE, CAPTION, PICTURE = "Body Text", "Author Prompt", "Bibliography", "Caption", "Figure"
TABLE, TABLE_TEXT, TABLE_HEADING, TABLE_NOTE = "Results Table", "Table Text", "Table Heading", "Table Note"
STRONG, MARK = "Strong", "Footnote Mark"


class _Look(NamedTuple):
    """Sizes and spaces are in points, and `lines` is the line spacing."""

    size: float
    before: float = 0
    after: float = 0
    bold: bool = False
    lines: float = 1.0


_LOOKS = {
    "Normal": _Look(10.5),
    "Title": _Look(18, after=12, bold=True),
    "Heading 1": _Look(14, 18, 6, bold=True),
    "Heading 2": _Look(12, 12, 4, bold=True),
    "Heading 3": _Look(10.5, 10, 4, bold=True),
    "Footer": _Look(9),
    BODY: _Look(10.5, after=8, lines=1.25),
    PROMPT: _Look(10, after=8),
    REFERENCE: _Look(10, after=4),
    CAPTION: _Look(9.5, 12, 6),
    PICTURE: _Look(10.5, before=12),
    TABLE_TEXT: _Look(TABLE_SIZE, 1.5, 1.5),
    TABLE_HEADING: _Look(TABLE_SIZE, 2, 2, bold=True),
    TABLE_NOTE: _Look(8, before=3),
}
_SHADED = f'<w:shd {nsdecls("w")} w:val="clear" w:color="auto" w:fill="FFF2B3"/>'
_RULED = f"""<w:tblPr {nsdecls("w")}>
  <w:tblBorders>
    <w:top w:val="single" w:sz="8" w:color="000000"/>
    <w:bottom w:val="single" w:sz="8" w:color="000000"/>
    <w:insideH w:val="single" w:sz="2" w:color="BFBFBF"/>
  </w:tblBorders>
  <w:tblCellMar>
    <w:left w:w="{CELL_PADDING * TWIPS_A_POINT:.0f}" w:type="dxa"/>
    <w:right w:w="{CELL_PADDING * TWIPS_A_POINT:.0f}" w:type="dxa"/>
  </w:tblCellMar>
</w:tblPr>"""
_RULED_HEAD = f"""<w:tblStylePr {nsdecls("w")} w:type="firstRow">
  <w:tcPr><w:tcBorders><w:bottom w:val="single" w:sz="6" w:color="000000"/></w:tcBorders></w:tcPr>
</w:tblStylePr>"""


def define_styles(styles: Any) -> None:
    for name, look in _LOOKS.items():
        if name not in styles:
            styles.add_style(name, WD_STYLE_TYPE.PARAGRAPH, builtin=name == REFERENCE).base_style = styles["Normal"]
        _apply(look, styles[name])
    # The schema wants shading before spacing, which is all that this style has.
    styles[PROMPT].element.pPr.insert(0, parse_xml(_SHADED))
    styles[PROMPT].next_paragraph_style = styles[BODY]
    styles[REFERENCE].paragraph_format.left_indent = Pt(18)
    styles[REFERENCE].paragraph_format.first_line_indent = Pt(-18)
    styles[CAPTION].paragraph_format.keep_together = True
    for name in (PICTURE, TABLE_HEADING):
        styles[name].paragraph_format.keep_with_next = True
    for name in (PICTURE, "Footer"):
        styles[name].paragraph_format.alignment = WD_ALIGN_PARAGRAPH.CENTER
    styles.add_style(MARK, WD_STYLE_TYPE.CHARACTER).font.superscript = True
    styles.add_style(TABLE, WD_STYLE_TYPE.TABLE).element.extend([parse_xml(_RULED), parse_xml(_RULED_HEAD)])


def _apply(look: _Look, style: Any) -> None:
    """The template's own fonts, colours and borders go first, since a theme's font would outrank ours."""
    for inherited in style.element.xpath("w:rPr | w:pPr/w:pBdr | w:pPr/w:contextualSpacing"):
        inherited.getparent().remove(inherited)
    style.font.name, style.font.size, style.font.bold = TYPEFACE, Pt(look.size), look.bold
    style.font.color.rgb = RGBColor(0, 0, 0)
    # Arabic and Hebrew have a size of their own, in half points.
    style.element.rPr.append(element("szCs", val=f"{2 * look.size:.0f}"))
    spacing = style.paragraph_format
    spacing.space_before, spacing.space_after, spacing.line_spacing = Pt(look.before), Pt(look.after), look.lines
