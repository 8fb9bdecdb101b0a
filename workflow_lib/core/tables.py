"""What the stages hand to each other: data frames by name."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection, Iterable
from typing import TYPE_CHECKING

import numpy as np

if TYPE_CHECKING:
    import pandas as pd

Tables = dict[str, "pd.DataFrame"]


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
