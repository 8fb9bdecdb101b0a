"""What a manuscript is made of, as plain text and bytes. `word` turns it into a document."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field

# Millimetres: a sheet's width and height, the margins of the pages of tables and figures, and the room for a caption.
PAPER = {"A4": (210.0, 297.0), "letter": (215.9, 279.4)}
MARGIN, CAPTION_HEIGHT = 20.0, 35.0


def figure_area(paper: str) -> tuple[float, float]:
    """The width and height, in millimetres, of the largest figure that shares a page with its caption."""
    width, height = PAPER[paper]
    return width - 2 * MARGIN, height - 2 * MARGIN - CAPTION_HEIGHT


@dataclass(frozen=True)
class Cell:
    """Each line is a paragraph. `marks` are the letters of footnotes, and follow the first."""

    lines: tuple[str, ...]
    marks: tuple[str, ...] = ()
    bold: bool = False


@dataclass(frozen=True)
class Band:
    """A heading across a table, above the rows that it names."""

    text: str


Row = Sequence[Cell] | Band


def cells(texts: Iterable[str]) -> list[Cell]:
    return [Cell((text,)) for text in texts]


@dataclass(frozen=True, eq=False)
class Table:
    """`footnotes` go by their letters; `notes` have none."""

    title: str
    headings: Sequence[str]
    rows: Sequence[Row]
    notes: Sequence[str] = ()
    footnotes: Mapping[str, str] = field(default_factory=dict)


@dataclass(frozen=True)
class Page:
    """One page of a figure: the PNG for the document, and its own files by format."""

    png: bytes
    files: Mapping[str, bytes]


@dataclass(frozen=True, eq=False)
class Figure:
    title: str
    caption: str
    pages: Sequence[Page]
    warnings: Sequence[str] = ()


Exhibit = Table | Figure


@dataclass(frozen=True)
class Heading:
    text: str
    level: int = 1


@dataclass(frozen=True)
class Paragraph:
    """It starts with `lead` in bold. The exhibits that it `cites` are named in a last sentence."""

    text: str
    lead: str = ""
    cites: Sequence[Exhibit] = ()


@dataclass(frozen=True)
class Prompt:
    """A marked place for what only the author can write or decide, and its items of the PRISMA 2020 checklist."""

    text: str
    items: str = ""


@dataclass(frozen=True)
class Reference:
    text: str


Block = Heading | Paragraph | Prompt | Reference


@dataclass(frozen=True)
class Manuscript:
    """Its tables and figures are those that its paragraphs cite, in the order in which they first do."""

    title: str
    blocks: Sequence[Block]

    @property
    def tables(self) -> list[Table]:
        return [exhibit for exhibit in cited_in(self.blocks) if isinstance(exhibit, Table)]

    @property
    def figures(self) -> list[Figure]:
        return [exhibit for exhibit in cited_in(self.blocks) if isinstance(exhibit, Figure)]

    def figure_files(self) -> Iterator[tuple[str, bytes]]:
        """Each file's name and content: `figure-02.pdf`, or for one of several pages, `figure-02-page-1.pdf`."""
        for number, figure in enumerate(self.figures, start=1):
            for at, page in enumerate(figure.pages, start=1):
                stem = f"figure-{number:02}-page-{at}" if len(figure.pages) > 1 else f"figure-{number:02}"
                yield from ((f"{stem}.{form}", content) for form, content in page.files.items())


def cited_in(blocks: Iterable[Block]) -> list[Exhibit]:
    return list(dict.fromkeys(exhibit for block in blocks if isinstance(block, Paragraph) for exhibit in block.cites))
