"""A figure as the bytes of a file: the same bytes each time, with text kept as text."""

import io
import re
import struct
import threading
import warnings
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import matplotlib
import numpy as np
from matplotlib.backends.backend_agg import RendererAgg
from matplotlib.backends.backend_pdf import FigureCanvasPdf
from matplotlib.backends.backend_svg import FigureCanvasSVG
from matplotlib.figure import Figure
from PIL import Image

from workflow_lib.figures import fonts
from workflow_lib.figures.recording import Playback, Recording
from workflow_lib.figures.style import blank_figure

# At four bytes a pixel this is 240 MB; and many viewers refuse a side of more than 65,535.
MOST_PIXELS, LONGEST_SIDE = 60_000_000, 60_000
OF_PIXELS = ("png", "tiff")

_SETTINGS: dict[Any, Any] = {
    "svg.fonttype": "none",
    "svg.hashsalt": "poolwise",
    "font.sans-serif": [fonts.DEFAULT, "Arial"],
    "pdf.use14corefonts": False,
    "ps.useafm": False,
    "ps.usedistiller": None,
    "savefig.bbox": None,
    "savefig.transparent": False,
}
# The ways to embed a font: as TrueType, which journals ask for, and as drawings of its glyphs, which suits any.
_TRUETYPE, _DRAWINGS = 42, 3
_WRITING = threading.Lock()


def render(figure: Figure, format: str, dpi: int = 300) -> bytes:
    """One file. For several, make one `Recording` and give it to `file_of`."""
    return file_of(Recording(figure), format, dpi)


def file_of(recording: Recording, format: str, dpi: int = 300) -> bytes:
    """`format` is png, tiff, svg, pdf or eps."""
    with _writing(recording, format):
        if format in OF_PIXELS:
            dpi = dpi_within_limits(recording, dpi)
            encode = _png if format == "png" else _tiff
            return encode(_pixels(recording, dpi), dpi)
        figure, file = blank_figure(*recording.inches), io.BytesIO()
        figure.add_artist(Playback(recording, postscript=format == "eps"))
        figure.set_dpi(dpi)
        {"svg": _write_svg, "pdf": _write_pdf, "eps": _write_eps}[format](figure, file)
        return file.getvalue()


def dpi_within_limits(recording: Recording, dpi: int) -> int:
    width, height = recording.inches
    return int(min(dpi, (MOST_PIXELS / (width * height)) ** 0.5, LONGEST_SIDE / max(width, height)))


def _embedding(recording: Recording, format: str) -> int:
    """To put TrueType in an EPS file matplotlib measures each glyph of the font, which can take minutes."""
    if format == "eps":
        return _TRUETYPE if recording.has_cut_down_fonts() else _DRAWINGS
    used = {(family, line.bold) for line in recording.lettering for family in line.families}
    return _TRUETYPE if all(fonts.is_truetype(*typeface) for typeface in used) else _DRAWINGS


@contextmanager
def _writing(recording: Recording, format: str) -> Iterator[None]:
    """matplotlib reads its settings from its global state as it writes, so threads take turns.

    What it would say of missing glyphs, for each string, a figure's warnings say once.
    """
    embedding = _embedding(recording, format)
    settings = _SETTINGS | {"pdf.fonttype": embedding, "ps.fonttype": embedding}
    with _WRITING, fonts.quietly(), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        before = {key: matplotlib.rcParams[key] for key in settings}
        matplotlib.rcParams.update(settings)
        try:
            yield
        finally:
            matplotlib.rcParams.update(before)


def _write_svg(figure: Figure, file: io.BytesIO) -> None:
    FigureCanvasSVG(figure).print_svg(file, metadata=dict.fromkeys(["Date", "Creator", "Format", "Type"]))


def _write_pdf(figure: Figure, file: io.BytesIO) -> None:
    FigureCanvasPdf(figure).print_pdf(file, metadata=dict.fromkeys(["CreationDate", "Creator", "Producer"]))


def _write_eps(figure: Figure, file: io.BytesIO) -> None:
    dated = io.BytesIO()
    figure.savefig(dated, format="eps", dpi=figure.dpi, metadata={"Creator": "Poolwise"})
    file.write(re.sub(rb"%%CreationDate: .*\n", b"", dated.getvalue(), count=1))


def _pixels(recording: Recording, dpi: int) -> np.ndarray:
    """Red, green, blue and an alpha that is opaque throughout."""
    width, height = (round(inches * dpi) for inches in recording.inches)
    renderer = RendererAgg(width, height, dpi)
    pixels = np.asarray(renderer.buffer_rgba())
    pixels.fill(255)
    recording.play(renderer)
    return pixels


def _tiff(pixels: np.ndarray, dpi: int) -> bytes:
    file = io.BytesIO()
    Image.fromarray(pixels).convert("RGB").save(file, "TIFF", compression="tiff_lzw", dpi=(dpi, dpi))
    return file.getvalue()


def _png(pixels: np.ndarray, dpi: int) -> bytes:
    """An RGB file without row filters. Pillow always tries them, and on line art takes over twice as long."""
    height, width, _ = pixels.shape
    packer, packed = zlib.compressobj(3), []
    for top in range(0, height, 256):
        band = pixels[top : top + 256]
        rows = np.zeros((len(band), 1 + 3 * width), dtype=np.uint8)
        for channel in range(3):
            rows[:, 1 + channel :: 3] = band[:, :, channel]
        packed.append(packer.compress(rows.data))
    chunks = (
        b"IHDR" + struct.pack(">IIBBBBB", width, height, 8, 2, 0, 0, 0),
        b"pHYs" + struct.pack(">IIB", *[round(dpi / 0.0254)] * 2, 1),
        b"".join([b"IDAT", *packed, packer.flush()]),
        b"IEND",
    )
    framed = (struct.pack(">I", len(chunk) - 4) + chunk + struct.pack(">I", zlib.crc32(chunk)) for chunk in chunks)
    return b"".join([b"\x89PNG\r\n\x1a\n", *framed])
