"""What the stages hand to each other: data frames by name, and quick ways to make and read them.

pandas charges for each operation, however few the rows, and most for text. On a small review these charges outweigh the
arithmetic, so a step works on arrays and makes each of its frames once.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from functools import cache
from typing import TYPE_CHECKING, Any

import numpy as np

if TYPE_CHECKING:
    import pandas as pd

    from workflow_lib.core.numerics.groups import Bools, Ints

Tables = dict[str, "pd.DataFrame"]


@cache
def _text_type() -> Any:
    """The type that the installed pandas gives to text."""
    import pandas as pd

    return pd.Index([""]).dtype


def text_array(texts: Sequence[str] | np.ndarray) -> pd.api.extensions.ExtensionArray:
    """Texts in the form in which a frame holds them, so that pandas need not work out their type."""
    import pandas as pd

    return pd.array(texts, dtype=_text_type())


def frame_of(columns: Mapping[str, Any], size: int) -> pd.DataFrame:
    """A frame of arrays of this size. A single text or number fills its column."""
    import pandas as pd

    return pd.DataFrame({name: _filled(values, size) for name, values in columns.items()})


def labelled(frame: pd.DataFrame, **labels: str) -> pd.DataFrame:
    """The frame with more columns, each with the same text in every row."""
    return frame.assign(**{name: _filled(label, len(frame)) for name, label in labels.items()})


def _filled(values: Any, size: int) -> Any:
    return text_array([values] * size) if isinstance(values, str) else values


def columns_of(frame: pd.DataFrame, names: Iterable[str]) -> dict[str, Any]:
    """Some columns as arrays, each of its own type; all NaN where the frame lacks one."""
    return {name: frame[name].values if name in frame else np.full(len(frame), np.nan) for name in names}


def says(frame: pd.DataFrame, column: str, text: str) -> Bools:
    """The rows in which a column holds this text."""
    return np.asarray(frame[column].array == text, dtype=bool)


def numbered_by(*keys: np.ndarray) -> Ints:
    """A number for each row, in the order of first appearance. Rows share one if they agree in every key."""
    import pandas as pd

    numbers = np.zeros(len(keys[0]), dtype=np.intp)
    for key in keys:
        codes, distinct = pd.factorize(key, use_na_sentinel=False)
        numbers = pd.factorize(numbers * len(distinct) + codes)[0]
    return numbers


def shared_numbers(first: pd.DataFrame, second: pd.DataFrame, keys: Sequence[str]) -> tuple[Ints, Ints]:
    """The rows of two frames, numbered together by these columns."""
    numbers = numbered_by(*(np.concatenate([first[key].to_numpy(), second[key].to_numpy()]) for key in keys))
    return numbers[: len(first)], numbers[len(first) :]


def places_in(known: pd.DataFrame, rows: pd.DataFrame, keys: Sequence[str]) -> Ints:
    """For each of `rows`, the place of the one row of `known` that has the same keys, or -1 if none has."""
    import pandas as pd

    numbers, wanted = shared_numbers(known, rows, keys)
    return pd.Index(numbers).get_indexer(wanted)


def stack(frames: Iterable[pd.DataFrame]) -> pd.DataFrame:
    """The frames one under another, with the union of their columns."""
    import pandas as pd

    frames = list(frames)
    filled = [frame for frame in frames if len(frame)] or frames[:1]
    if not filled:
        return pd.DataFrame()
    return pd.concat(filled, ignore_index=True) if len(filled) > 1 else filled[0].reset_index(drop=True)


def numbers_in(frame: pd.DataFrame, column: str) -> np.ndarray:
    """A column as numbers; all NaN if the frame lacks it, as one method's table lacks another's columns."""
    return frame[column].to_numpy(dtype=float) if column in frame else np.full(len(frame), np.nan)


def of_analyses(frame: pd.DataFrame, analyses: Collection[str]) -> pd.DataFrame:
    """The rows of some analyses."""
    return frame[frame["analysis"].isin(analyses)].reset_index(drop=True) if len(frame) else frame


def combine(parts: Iterable[Tables]) -> Tables:
    """Stack the tables that share a name."""
    by_name = defaultdict(list)
    for part in parts:
        for name, frame in part.items():
            by_name[name].append(frame)
    return {name: stack(frames) for name, frames in by_name.items()}
