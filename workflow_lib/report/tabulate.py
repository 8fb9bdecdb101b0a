"""Data frames as HTML tables. Cells are formatted a column at a time, and then dealt out to the analyses."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from html import escape
from itertools import repeat
from typing import Any

import numpy as np
import pandas as pd
from markupsafe import Markup

from workflow_lib.core import wording
from workflow_lib.core.measures import MEASURES, Measure
from workflow_lib.core.scales import IDENTITY
from workflow_lib.report.views import HEADINGS, VIEWS, View

# A longer table is better read in its CSV file.
MOST_ROWS = 300
# In characters. A column with longer text wraps.
LONGEST_UNWRAPPED = 24
_KEYS = ("dataset", "analysis", "position")


@dataclass(frozen=True)
class Table:
    name: str
    view: View
    html: Markup
    rows: int
    left_off: int


class FormattedTable:
    """A whole table as text. `measures` gives each row's measure, which decides how its intervals are printed."""

    def __init__(
        self,
        name: str,
        frame: pd.DataFrame,
        measures: Sequence[str] = (),
        measure_named: Callable[[str], Measure] = MEASURES.__getitem__,
    ) -> None:
        self.name, self.view = name, VIEWS.get(name, View(_heading(name)))
        measures = frame["measure"].tolist() if "measure" in frame else measures
        terms = frame["term"].tolist() if "term" in frame else [""] * len(measures)
        keys = list(zip(measures, terms, strict=False)) or [("", "")] * len(frame)
        scales = {(measure, term): measure_named(measure).scale_of(term) for measure, term in set(keys) if measure}
        self._scales = [scales.get(key, IDENTITY) for key in keys]
        self._frame = (
            frame.assign(term=frame["shown_term"]).drop(columns="shown_term") if "shown_term" in frame else frame
        )
        columns = list(self._columns())
        self._heads = [f"<th scope=col{style}>{escape(self._heading(name))}" for name, style, _ in columns]
        self._starts = [f"<td{style}>" for _, style, _ in columns]
        self._text = np.array([texts for _, _, texts in columns], dtype=object).reshape(len(columns), len(frame)).T

    def table(self, rows: Sequence[int] | None = None) -> Table:
        """Those rows, without the columns in which they are all empty."""
        text = self._text if rows is None else self._text[rows]
        shown = text[:MOST_ROWS]
        kept = np.flatnonzero((shown != "").any(axis=0))
        head = "".join(self._heads[at] for at in kept)
        pattern = "<tr>" + "".join(self._starts[at] + "%s" for at in kept)
        body = "\n".join(pattern % tuple(row) for row in shown[:, kept].tolist())
        html = Markup(f"<table><thead><tr>{head}<tbody>{body}</table>")
        return Table(self.name, self.view, html, len(text), len(text) - len(shown))

    def _heading(self, column: str) -> str:
        return column if self.name == "data" else HEADINGS.get(column, _heading(column))

    def _columns(self) -> Iterator[tuple[str, str, list[str]]]:
        frame, plain = self._frame, self.name == "data"
        wanted = self.view.columns.split() or [name for name in frame if name not in _KEYS]
        merged: set[str] = set()
        for name in wanted:
            if name not in frame or name in merged:
                continue
            prefix = name.removesuffix("effect").removesuffix("lower")
            limits = [f"{prefix}lower", f"{prefix}upper"]
            if prefix != name and not plain and all(limit in frame for limit in limits):
                merged.update(limits)
                yield name, " class=n", self._intervals(name, limits)
            elif frame[name].dtype.kind in "fiu":
                yield name, " class=n", _each(frame[name], _exactly if plain else _formatter(name))
            else:
                texts = _each(frame[name], _status if name == "status" else _text)
                wraps = max(map(len, texts), default=0) > LONGEST_UNWRAPPED
                yield name, " class=w" if wraps else "", texts

    def _intervals(self, name: str, limits: list[str]) -> list[str]:
        columns = [self._frame[column].to_numpy(float, na_value=np.nan).tolist() for column in (name, *limits)]
        if name.endswith("effect"):
            return list(map(wording.interval, *columns, self._scales))
        if name == "i2_lower":
            return list(map(wording.limits, *columns[1:], repeat(replace(IDENTITY, null=None)), repeat(0)))
        scales = self._scales if name.startswith(("predicted", "bootstrap", "lower")) else [IDENTITY] * len(columns[0])
        return list(map(wording.limits, *columns[1:], scales))


def _heading(name: str) -> str:
    name = "interval" if name == "lower" else name
    words = name.replace("_lower", "_interval").replace("tau2", "τ²").replace("mcse", "MCSE").replace("_", " ")
    return words[:1].upper() + words[1:] if words.isascii() else words


def _each(values: pd.Series, write: Callable[[Any], str]) -> list[str]:
    codes, distinct = pd.factorize(values)
    return np.array([*map(write, distinct.tolist()), ""], dtype=object)[codes].tolist()


def _text(value: Any) -> str:
    return ("yes" if value else "no") if isinstance(value, bool) else escape(str(value), quote=False)


def _status(value: str) -> str:
    return "" if value == "ok" else _text(value).replace("_", " ")


def _exactly(value: float) -> str:
    return f"{value:.10g}" if math.isfinite(value) else wording.number(value)


def _formatter(column: str) -> Callable[[float], str]:
    if column == "p" or column.endswith("_p"):
        return lambda p: escape(wording.p_in_table(p))
    if column in ("i2", "weight"):
        return lambda value: wording.number(value, int(column == "weight"))
    if column in ("dose", "order_value", "stored", "computed", "level"):
        return wording.as_given
    return lambda value: wording.number(value, 0 if math.isfinite(value) and value == round(value) else None)
