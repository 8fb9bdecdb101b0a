"""Typefaces: the one that was asked for, and other installed ones for the characters that it lacks."""

import hashlib
import logging
import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path

import matplotlib
import numpy as np
from matplotlib import font_manager, ft2font
from matplotlib.font_manager import FontProperties, fontManager
from matplotlib.textpath import TextPath

# It comes with matplotlib, so that every machine draws the same.
DEFAULT = "DejaVu Sans"

# Latin, Greek and common signs: one glyph a character, left to right.
_CODES = [*range(0x20, 0x7F), *range(0xA0, 0xAD), *range(0xAE, 0x180), *range(0x391, 0x3A2), *range(0x3A3, 0x3CA)]
_SIMPLE = frozenset([*map(chr, _CODES), *"–—‘’“”†‡…←→−∞≤≥≈√"])
# The letters of each group have the same widths, so one can stand in for another.
_ALIKE = (("Arial", "Helvetica", "Liberation Sans", "Arimo"), ("Times New Roman", "Times", "Liberation Serif", "Tinos"))
# These draw a box for every character, or symbols in the places of letters.
_UNFIT = ("Last Resort", "LastResort", ".", "cm", "STIXNonUnicode", "STIXSize")
# A viewer of an SVG supplies its own glyph for a character that no font here has, and it may be a wide one.
_WIDEST = 1.15
_MEASURED_AT = 100


def family_for(asked: str) -> str:
    """The installed typeface of that name, or else one with the same widths, or else the default."""
    wanted = asked.casefold()
    if wanted == DEFAULT.casefold():
        return DEFAULT
    installed = {name.casefold(): name for name in _installed()}
    alike = next((group for group in _ALIKE if wanted in map(str.casefold, group)), ())
    return next((installed[name] for name in map(str.casefold, [asked, *alike]) if name in installed), DEFAULT)


@cache
def _installed() -> list[str]:
    """The typefaces' names, sans-serif ones first. matplotlib's own list lacks any installed since its first run."""
    for file in sorted(set(font_manager.findSystemFonts()) - {entry.fname for entry in fontManager.ttflist}):
        with suppress(OSError, RuntimeError, NotImplementedError):
            fontManager.addfont(file)
    names = {entry.name for entry in fontManager.ttflist if not entry.name.startswith(_UNFIT)}
    return sorted(names, key=lambda name: ("Sans" not in name, name))


@contextmanager
def quietly() -> Iterator[None]:
    """matplotlib would log, for each typeface that has no bold, that it takes the nearest weight."""
    log = logging.getLogger("matplotlib.font_manager")
    level = log.level
    log.setLevel(logging.ERROR)
    try:
        yield
    finally:
        log.setLevel(level)


@cache
def _file(family: str, bold: bool) -> str:
    weight = "bold" if bold else "normal"
    with quietly():
        return font_manager.findfont(FontProperties(family=[family], style="normal", weight=weight))


@cache
def _characters(family: str, bold: bool) -> frozenset[str]:
    try:
        return frozenset(map(chr, font_manager.get_font(_file(family, bold)).get_charmap()))
    except (OSError, RuntimeError):
        return frozenset()


def _candidates(family: str) -> Iterator[str]:
    yield from (family, DEFAULT)
    yield from _installed()


@cache
def supplier(character: str, family: str, bold: bool) -> str | None:
    """The typeface that draws a character; None if none that is installed has it."""
    return next((name for name in _candidates(family) if character in _characters(name, bold)), None)


@cache
def _simple(family: str, bold: bool) -> frozenset[str]:
    return _SIMPLE & _characters(family, bold)


def is_simple(text: str, family: str, bold: bool) -> bool:
    """Whether the typeface's own glyphs, one after another, make the text."""
    return _simple(family, bold).issuperset(text)


def families(text: str, family: str, bold: bool) -> tuple[str, ...]:
    """The typeface, and then those that supply the rest of the text."""
    if is_simple(text, family, bold):
        return (family,)
    return tuple(dict.fromkeys([family, *filter(None, (supplier(character, family, bold) for character in text))]))


@cache
def properties(names: tuple[str, ...], size: float, bold: bool, cut_down: bool = False) -> FontProperties:
    """The last of the families is for the viewer of an SVG who lacks the others."""
    file = cut_down_file(names[0], bold) if cut_down else None
    weight = "bold" if bold else "normal"
    return FontProperties(family=[*names, "sans-serif"], style="normal", weight=weight, size=size, fname=file)


@cache
def is_truetype(family: str, bold: bool) -> bool:
    """The other kind of outline, PostScript's, is embedded in another way."""
    limits = font_manager.get_font(_file(family, bold)).get_sfnt_table("maxp")
    return limits is not None and limits["version"] == (1, 0)


@cache
def cut_down_file(family: str, bold: bool) -> Path | None:
    """A copy with the simple characters alone, in matplotlib's cache. From it a PDF or EPS is far quicker."""
    whole = Path(_file(family, bold))
    if whole.suffix.lower() != ".ttf":
        return None
    key = hashlib.sha256(f"named glyphs {whole.stat().st_size} {sorted(_SIMPLE)}".encode()).hexdigest()[:12]
    small = Path(matplotlib.get_cachedir(), f"poolwise-{key}-{whole.name}")
    if not small.exists():
        with suppress(OSError):
            _write_cut_down(whole, small)
    return small if small.exists() else None


def _write_cut_down(whole: Path, small: Path) -> None:
    from fontTools import subset, ttLib

    options = subset.Options(layout_features=[], hinting=False, glyph_names=True, notdef_outline=True)
    options.drop_tables += ["FFTM", "GDEF", "GPOS", "GSUB", "MATH", "kern", "meta"]
    cutter, draft = subset.Subsetter(options), small.with_suffix(f".{os.getpid()}-{threading.get_ident()}")
    cutter.populate(text="".join(_SIMPLE))
    with ttLib.TTFont(whole, recalcTimestamp=False) as typeface:
        cutter.subset(typeface)
        typeface.save(draft)
    draft.replace(small)


class _Advances(dict[str, float]):
    """Each character's width as a fraction of the font size, measured when it is first met."""

    def __init__(self, family: str, bold: bool) -> None:
        self.family, self.bold = family, bold

    def __missing__(self, character: str) -> float:
        advance = _WIDEST
        if name := supplier(character, self.family, self.bold):
            face: ft2font.FT2Font = font_manager.get_font(_file(name, self.bold))
            face.set_size(_MEASURED_AT, 72)
            advance = face.load_char(ord(character)).linearHoriAdvance / 65536 / _MEASURED_AT
        return self.setdefault(character, advance)


@cache
def advances(family: str, bold: bool) -> dict[str, float]:
    return _Advances(family, bold)


def width(text: str, family: str, size: float, bold: bool) -> float:
    return size * sum(map(advances(family, bold).__getitem__, text))


@cache
def outline(character: str, family: str, bold: bool) -> tuple[np.ndarray, np.ndarray]:
    """The vertices and path codes of a simple character, at a size of 1."""
    if character.isspace():
        return np.empty((0, 2)), np.empty(0, dtype=np.uint8)
    path = TextPath((0, 0), character, size=1, prop=FontProperties(fname=_file(family, bold)))
    return np.asarray(path.vertices), np.asarray(path.codes)
