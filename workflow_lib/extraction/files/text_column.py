"""A column of cells. Each distinct text is held, cleaned and parsed once, however many rows repeat it."""

import re
import unicodedata
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from workflow_lib.core.numerics.groups import Bools, Floats, Ints, Texts
from workflow_lib.extraction.parsing.numbers import PLAIN, SHOWS_COMMA, SHOWS_GROUPS, SHOWS_POINT

_UNTIDY = r"[^ -~]|^[ ']| $|  "
_INVISIBLE = re.compile("\x1b\\[[0-9;]*m|[\x00-\x08\x0e-\x1b\x7f\u00ad\u200b\u200e\u200f\u2060\ufeff\ud800-\udfff]")
_PUNCTUATION = str.maketrans("‘’“”–—−‐‑_", "''\"\"----- ")


def tidy(text: str) -> str:
    """Text on one line, with composed accents, single spaces, and no quotes around it."""
    text = " ".join(unicodedata.normalize("NFC", _INVISIBLE.sub("", text)).split())
    return text[1:-1].strip() if len(text) > 1 and text[0] == text[-1] == "'" else text


def folded(text: str) -> str:
    """The form in which a name in the config is matched with one in the file."""
    return " ".join(unicodedata.normalize("NFKC", tidy(text)).translate(_PUNCTUATION).casefold().split())


@dataclass(frozen=True)
class TextColumn:
    """Row i holds `texts[codes[i]]`. `stored` marks the texts that the file held as numbers, not as typed text."""

    codes: Ints
    texts: pa.Array
    stored: Bools

    @classmethod
    def of(cls, values: pa.Array | Sequence[str], stored: bool | Bools = False) -> "TextColumn":
        raw = (values if isinstance(values, pa.Array) else pa.array(values, pa.string())).dictionary_encode("encode")
        texts = raw.dictionary.cast(pa.string()).fill_null("")
        untidy = pc.match_substring_regex(texts, _UNTIDY)
        tidied = pa.array([tidy(text) for text in texts.filter(untidy).to_pylist()], pa.string())
        distinct = pc.replace_with_mask(texts, untidy, tidied).dictionary_encode()
        codes = distinct.indices.to_numpy()[raw.indices.to_numpy()]
        typed = np.zeros(len(distinct.dictionary), dtype=bool)
        typed[codes[~np.broadcast_to(stored, codes.shape)]] = True
        return cls(codes, distinct.dictionary, ~typed)

    @classmethod
    def repeating(cls, text: str, rows: int) -> "TextColumn":
        return cls.of([text]).take(np.zeros(rows, dtype=int))

    def __len__(self) -> int:
        return len(self.codes)

    def __getitem__(self, row: int) -> str:
        return self.texts[self.codes[row]].as_py()

    def take(self, rows: Ints | Bools | slice) -> "TextColumn":
        codes = self.codes[rows]
        used = np.bincount(codes, minlength=len(self.texts)) > 0
        renumbered: Ints = np.cumsum(used, dtype=codes.dtype) - 1
        return TextColumn(renumbered[codes], self.texts.filter(used), self.stored[used])

    def distinct_matches(self, pattern: str) -> Bools:
        return pc.match_substring_regex(self.texts, pattern).to_numpy(zero_copy_only=False)

    def matches(self, pattern: str) -> Bools:
        return self.distinct_matches(pattern)[self.codes]

    def mostly(self, pattern: str) -> bool:
        """Whether more than half of the filled cells match."""
        return bool(2 * self.matches(pattern).sum() > (~self.blank).sum())

    def map(self, function: Callable[[str], Any], dtype: type = object) -> np.ndarray:
        return np.array([function(text) for text in self.texts.to_pylist()], dtype=dtype)[self.codes]

    @cached_property
    def blank(self) -> Bools:
        return (pc.binary_length(self.texts).to_numpy() == 0)[self.codes]

    @cached_property
    def plain(self) -> Floats:
        """The value of each distinct text that is a finite number as a program would write it; else NaN."""
        numbers = pc.if_else(self.distinct_matches(PLAIN), self.texts, "nan").cast(pa.float64()).to_numpy()
        return np.where(np.isfinite(numbers), numbers, np.nan)

    @cached_property
    def decimal_signs(self) -> frozenset[str]:
        """What typed cells show of how numbers are written: a decimal "." or ",", and "groups" of thousands."""
        patterns = {".": SHOWS_POINT, ",": SHOWS_COMMA, "groups": SHOWS_GROUPS}
        return frozenset(
            sign for sign, shown in patterns.items() if (self.distinct_matches(shown) & ~self.stored).any()
        )

    def to_numpy(self) -> Texts:
        return self.texts.to_numpy(zero_copy_only=False)[self.codes]


def joined(columns: Sequence[TextColumn], between: str) -> TextColumn:
    """The columns' texts, side by side."""
    if len(columns) == 1:
        return columns[0]
    return TextColumn.of(pc.binary_join_element_wise(*(cells.texts.take(cells.codes) for cells in columns), between))
