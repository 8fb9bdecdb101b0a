"""A journal's rules, as the figure that is being drawn must follow them.

Figures are laid out in units that are points when the smallest type is `SMALL`. Larger type enlarges the whole
drawing, and so leaves fewer units across a page of a given width. Nothing is ever made smaller to fit.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass

from workflow_lib.config.figures import FigureSettings
from workflow_lib.figures import fonts

SMALL, SIZE, TITLE_SIZE = 7.0, 8.0, 10.0
# The space around a figure, and from one line of small type to the next.
MARGIN, LINE = 6.0, 9.5
POINTS_A_MM = 72 / 25.4
# What a journal's page holds above a short caption.
USUAL_HEIGHT_MM = 220.0


@dataclass(frozen=True)
class Page:
    """`width` and `height` are in units, or None where a figure may take what it needs. A unit is `zoom` points."""

    width: float | None = None
    height: float | None = None
    zoom: float = 1.0
    font: str = fonts.DEFAULT
    titled: bool = True
    digits: int | None = None

    @classmethod
    def of(cls, settings: FigureSettings) -> "Page":
        zoom = settings.font_size / SMALL
        height_mm = settings.height_mm or (USUAL_HEIGHT_MM if settings.width_mm else None)
        width, height = (mm * POINTS_A_MM / zoom if mm else None for mm in (settings.width_mm, height_mm))
        return cls(width, height, zoom, fonts.family_for(settings.font), settings.title, settings.digits)

    @property
    def table_size(self) -> float:
        """The type of a table. Where the width is set, room counts for more than emphasis."""
        return SMALL if self.width else SIZE


_FREE = Page()
_CURRENT: ContextVar[Page] = ContextVar("page")


def current() -> Page:
    return _CURRENT.get(_FREE)


@contextmanager
def following(settings: FigureSettings) -> Iterator[Page]:
    """Figures that are made inside this block follow the settings."""
    token = _CURRENT.set(Page.of(settings))
    try:
        yield current()
    finally:
        _CURRENT.reset(token)
