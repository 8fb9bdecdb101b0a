"""File names for what users have named."""

import hashlib
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable

_RESERVED_ON_WINDOWS = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)(\..*)?", re.IGNORECASE)
_MOST_LETTERS = 60
# An underscore and a hash, which tell apart names that would be the same.
_MARK_LENGTH = 9
_LONGEST_NAME = _MOST_LETTERS + _MARK_LENGTH

# From the review's folder. Of Windows' 259 characters, this leaves 98 to that folder's own path.
LONGEST_FIGURE_PATH = 160
# Enough for the name of any kind of figure, with a short model's name or a page's number.
_KEPT_FOR_A_FIGURE = 35


def file_names(names: Iterable[str], longest: int = _LONGEST_NAME) -> dict[str, str]:
    """A distinct file name for each name, safe on every system and as like the name as it can be."""
    plain = {name: _plain(name) for name in names}
    uses = Counter(text.lower() for text in plain.values())
    return {
        name: text
        if 0 < len(text) <= longest and uses[text.lower()] == 1 and not _RESERVED_ON_WINDOWS.fullmatch(text)
        else _marked(text[: longest - _MARK_LENGTH], name)
        for name, text in plain.items()
    }


def room_for_figure(dataset_folder: str, analysis_folder: str) -> int:
    """How long a figure's name can be. `analysis_folder` ends in a slash, or is empty if there is none."""
    return LONGEST_FIGURE_PATH - len(f"results/figures/{dataset_folder}/{analysis_folder}.tiff")


def room_for_analysis(dataset_folder: str) -> int:
    """How long the name of an analysis's folder of figures can be."""
    return room_for_figure(dataset_folder, "/") - _KEPT_FOR_A_FIGURE


def _marked(text: str, name: str) -> str:
    digest = hashlib.sha256(name.encode()).hexdigest()[: _MARK_LENGTH - 1]
    return f"{text.replace('.', '_')}_{digest}".lstrip("_")


def _plain(name: str) -> str:
    letters = "".join(c for c in unicodedata.normalize("NFKD", name) if not unicodedata.combining(c))
    return re.sub(r"(?:[^A-Za-z0-9_.-]|\.{2,})+", "_", letters)[:_MOST_LETTERS].strip("._-")
