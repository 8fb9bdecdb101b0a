"""Figures, embedded in the page."""

import base64
import gzip
import re
import struct
from collections import defaultdict
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd
from markupsafe import Markup

from workflow_lib.figures.labels import Record, records

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# Bytes of figures, past which the rest are packed, and then only named, so that the page stays quick to open.
MOST_PLAIN, MOST_BYTES = 6_000_000, 30_000_000
_TYPES = {".svg": "image/svg+xml", ".png": "image/png"}
_SVG_SIZE = re.compile(rb'<svg[^>]* width="([\d.]+)pt" height="([\d.]+)pt"')
_PIXELS_A_POINT = 1.5


@dataclass(frozen=True)
class Picture:
    """`source` is a data URL, or if `packed` a gzipped SVG in base64. Without it the figure is only named."""

    title: str
    caption: str
    source: Markup = field(default_factory=Markup)
    width: int = 0
    height: int = 0
    packed: bool = False


def pictures_of(figures: pd.DataFrame) -> dict[tuple[str, str], list[Picture]]:
    """By dataset and analysis. When there are too many, each analysis's first figure goes in before any second."""
    listed = records(figures)
    places = defaultdict(list)
    for figure in listed:
        places[figure["dataset"], figure["analysis"]].append(figure)
    ranked = sorted(((rank, key) for key, own in places.items() for rank in range(len(own))), key=lambda pair: pair[0])
    pictures, used = defaultdict(list), 0
    for rank, key in ranked:
        picture = _picture(places[key][rank], used)
        pictures[key].append(picture)
        used += len(picture.source)
    return pictures


def _picture(figure: Record, used: int) -> Picture:
    """Packing makes an SVG about five times smaller, but the page's script has to unpack it."""
    path, names = Path(figure["path"]), (figure["title"], figure["caption"])
    if path.suffix not in _TYPES or used > MOST_BYTES:
        return Picture(*names)
    content = path.read_bytes()
    packed = used > MOST_PLAIN and path.suffix == ".svg"
    source = (
        base64.b64encode(gzip.compress(content, 3, mtime=0)).decode() if packed else _data_url(content, path.suffix)
    )
    return Picture(*names, Markup(source), *_size(content), packed)


def drawn_picture(title: str, caption: str, figure: "Figure") -> Picture:
    """A figure that has no file."""
    from workflow_lib.figures.render import render

    content = render(figure, "svg")
    return Picture(title, caption, Markup(_data_url(content, ".svg")), *_size(content))


def _data_url(content: bytes, suffix: str) -> str:
    return f"data:{_TYPES[suffix]};base64,{base64.b64encode(content).decode()}"


def _size(content: bytes) -> tuple[int, int]:
    """In CSS pixels, so that the page keeps its layout while images load."""
    if found := _SVG_SIZE.search(content, 0, 1000):
        return round(_PIXELS_A_POINT * float(found[1])), round(_PIXELS_A_POINT * float(found[2]))
    width, height = struct.unpack(">II", content[16:24]) if content.startswith(b"\x89PNG") else (3, 2)
    return 760, round(760 * height / width)
