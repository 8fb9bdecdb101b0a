"""A finished figure, or one page of it: its files, and what its author should be told."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property

from matplotlib.figure import Figure

from workflow_lib.config.figures import FigureSettings
from workflow_lib.core import wording
from workflow_lib.figures import page
from workflow_lib.figures.canvas import Canvas
from workflow_lib.figures.labels import AFTER_INSTALLING, first_few
from workflow_lib.figures.page import POINTS_A_MM, Page
from workflow_lib.figures.paging import pages_of
from workflow_lib.figures.recording import Recording
from workflow_lib.figures.render import OF_PIXELS, dpi_within_limits, file_of


@dataclass(frozen=True)
class Drawn:
    """`page` counts from 1 to `pages`. `of_layout` are the warnings that were known when it was made."""

    name: str
    title: str
    caption: str
    figure: Figure
    settings: FigureSettings
    page: int = 1
    pages: int = 1
    order: int = 0
    of_layout: tuple[str, ...] = ()

    @cached_property
    def recording(self) -> Recording:
        return Recording(self.figure)

    def file(self, format: str, dpi: int | None = None) -> bytes:
        """The figure is laid out for the first file, and changes to it after that are not seen."""
        return file_of(self.recording, format, dpi or self.settings.dpi)

    @property
    def warnings(self) -> list[str]:
        """Where it falls short of the settings or of the data."""
        found = list(self.of_layout)
        if missing := self.recording.missing_texts():
            found.append(
                f"No installed font can draw {first_few(missing)}, so some letters are boxes, except in SVG. "
                f"Install a font for that script, such as one of Noto's, {AFTER_INSTALLING}"
            )
        dpi = dpi_within_limits(self.recording, self.settings.dpi)
        if dpi < self.settings.dpi and set(self.settings.formats) & set(OF_PIXELS):
            found.append(f"It is too large for {self.settings.dpi} dpi, and has {dpi}. Set height_mm to break it up.")
        return found


def pages(
    name: str, title: str, caption: str, make: Callable[[], Figure | None], settings: FigureSettings
) -> list[Drawn]:
    """Make a figure to the settings' rules, on as many pages as it needs; none if `make` gives none."""
    with page.following(settings) as rules:
        whole = make()
    if whole is None:
        return []
    canvases = [artist for artist in whole.artists if isinstance(artist, Canvas)]
    figures = [sheet for canvas in canvases for sheet in pages_of(canvas)] or [whole]
    found = (*(text for canvas in canvases for text in canvas.warnings), *_shortfalls(figures, rules, settings))
    if len(figures) == 1:
        return [Drawn(name, title, caption, whole, settings, of_layout=found)]
    return [
        Drawn(
            name if number == 1 else f"{name}_page{number}",
            f"{title} (page {number} of {len(figures)})",
            caption,
            figure,
            settings,
            number,
            len(figures),
            of_layout=found if number == 1 else (),
        )
        for number, figure in enumerate(figures, start=1)
    ]


def _shortfalls(figures: list[Figure], rules: Page, settings: FigureSettings) -> Iterator[str]:
    if rules.font.casefold() != settings.font.casefold():
        yield f"The font {settings.font} is not installed, so {rules.font} is used. Install it, {AFTER_INSTALLING}"
    tallest = 72 * max(figure.get_figheight() for figure in figures) / POINTS_A_MM
    if rules.height and round(tallest) > (most := round(rules.height * rules.zoom / POINTS_A_MM)):
        height = wording.number(tallest, 0)
        yield f"It is {height} mm tall, and cannot be broken into pages of {most}. Give a larger width_mm or height_mm."
