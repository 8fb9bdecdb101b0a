"""What every figure is made with. Nothing here uses pyplot or changes matplotlib's global settings."""

from collections.abc import Callable
from dataclasses import dataclass

from matplotlib.colors import to_hex, to_rgb
from matplotlib.figure import Figure

from workflow_lib.core.results import Results
from workflow_lib.figures.labels import analysis_title, records

INK, GREY, LIGHT, PALE = "#1a1a1a", "#666666", "#b3b3b3", "#e8e8e8"
ACCENT, ACCENT_PALE, CONTRAST = "#1f4e79", "#c9d9ea", "#c8641b"

# Series differ in dash and marker as well as in colour, so that they survive greyscale.
COLOURS = (ACCENT, CONTRAST, INK, "#3d8b5f", "#8c5aa8", GREY)
DASHES = ("-", "--", "-.", ":", (0, (6, 1.5, 1, 1.5, 1, 1.5)), (0, (8, 3)))
MARKERS = ("o", "s", "^", "D", "v", "P")


@dataclass(frozen=True)
class FigureKind:
    """A figure of one analysis. `function(results, model)` returns None where it does not apply.

    It is offered the models whose method fills the table that it `needs` (any, if empty), the primary one first:
    all of them if `each_model`, and otherwise until one gives a figure.
    """

    name: str
    title: str
    caption: str
    function: Callable[[Results, str], Figure | None]
    needs: str = ""
    each_model: bool = False


def tint(colour: str, strength: float) -> str:
    """A paler colour. No figure uses transparency, which EPS lacks."""
    red, green, blue = (1 - strength * (1 - part) for part in to_rgb(colour))
    return to_hex((red, green, blue))


def shorten(text: str, most: int = 40) -> str:
    return text if len(text) <= most else text[: most - 1].rstrip() + "…"


def blank_figure(width: float, height: float) -> Figure:
    """An empty white figure, sized in inches."""
    figure = Figure(figsize=(width, height), facecolor="white")
    figure.set_layout_engine("none")
    return figure


def title_of(results: Results) -> str:
    """What the analysis is called: its own title or name, or else the dataset's."""
    return analysis_title(results, records(results.rows.head(1))[0])
