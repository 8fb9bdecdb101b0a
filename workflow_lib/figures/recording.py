"""A figure's drawing, laid out once and then played back for each format.

Most of matplotlib's time goes on placing ticks, legends and text, which it would do again for every file.
"""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from matplotlib.artist import Artist
from matplotlib.backend_bases import GraphicsContextBase, RendererBase
from matplotlib.backends.backend_agg import RendererAgg
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.path import Path
from matplotlib.text import Text
from matplotlib.transforms import Affine2D, Bbox, IdentityTransform

from workflow_lib.figures import fonts
from workflow_lib.figures.canvas import SHIFT

# Of a line of type, as fractions of its size: the whole height, and the part below the baseline.
_HEIGHT, _DESCENT = 0.96, 0.21


class Lettering(NamedTuple):
    """A line of text. It starts at `x` and `y`, in points from the lower left corner."""

    x: float
    y: float
    text: str
    family: str
    size: float
    bold: bool
    colour: Any
    angle: float
    align: str

    @property
    def width(self) -> float:
        return fonts.width(self.text, self.family, self.size, self.bold)

    @property
    def is_simple(self) -> bool:
        return fonts.is_simple(self.text, self.family, self.bold)

    @property
    def can_be_drawn(self) -> bool:
        return all(fonts.supplier(character, self.family, self.bold) for character in self.text)

    @property
    def families(self) -> tuple[str, ...]:
        return fonts.families(self.text, self.family, self.bold)


class Recording(RendererBase):
    """It takes the place of a renderer, and keeps what it is told to draw. Text goes on top of all shapes."""

    def __init__(self, figure: Figure) -> None:
        super().__init__()
        self.inches: tuple[float, float] = figure.get_figwidth(), figure.get_figheight()
        self.lettering: list[Lettering] = []
        self._steps: list[Callable[[Any], None]] = []
        # The steps that start and end a crowd of points, which a vector file holds as an image.
        self._switches: set[int] = set()
        shown_at = figure.dpi
        figure.set_dpi(72)
        try:
            figure.draw(self)
        finally:
            figure.set_dpi(shown_at)

    def play(self, renderer: RendererBase, postscript: bool = False) -> None:
        """PostScript gets no images, which would hide what lies under them, and a cut-down font only if it will do.

        It knows a font by its name alone, and would lose letters if it met a cut-down one beside the whole.
        """
        for at, step in enumerate(self._steps):
            if not (postscript and at in self._switches):
                step(renderer)
        outlined = isinstance(renderer, RendererAgg)
        _fill_outlines(renderer, [line for line in self.lettering if outlined and line.is_simple])
        whole_fonts = postscript and not self.has_cut_down_fonts()
        _set_type(renderer, [line for line in self.lettering if not (outlined and line.is_simple)], whole_fonts)

    def has_cut_down_fonts(self) -> bool:
        """Whether those will set all of its text."""
        return all(line.is_simple and fonts.cut_down_file(line.family, line.bold) for line in self.lettering)

    def missing_texts(self) -> list[str]:
        """Those with a character that no installed font has."""
        unusual = (line for line in self.lettering if not line.is_simple)
        return list(dict.fromkeys(line.text for line in unusual if not line.can_be_drawn))

    def flipy(self) -> bool:
        return False

    def get_canvas_width_height(self) -> tuple[float, float]:
        return 72 * self.inches[0], 72 * self.inches[1]

    def get_text_width_height_descent(self, s: str, prop: FontProperties, ismath: Any) -> tuple[float, float, float]:
        family, size, bold = _typeface(prop)
        return fonts.width(s, family, size, bold), _HEIGHT * size, _DESCENT * size

    def draw_text(
        self,
        gc: GraphicsContextBase,
        x: float,
        y: float,
        s: str,
        prop: FontProperties,
        angle: float,
        ismath: Any = False,
        mtext: Text | None = None,
    ) -> None:
        align = mtext.get_horizontalalignment() if mtext and not angle else "left"
        self.lettering.append(Lettering(x, y, s, *_typeface(prop), gc.get_rgb(), angle, align))

    def draw_path(self, gc: GraphicsContextBase, path: Path, transform: Any, *face: Any, **named: Any) -> None:
        self._keep("draw_path", gc, [path, transform.frozen(), *face], named, placing=[1])

    def draw_markers(
        self, gc: GraphicsContextBase, marker: Path, size: Any, path: Path, place: Any, *face: Any
    ) -> None:
        self._keep("draw_markers", gc, [marker, size.frozen(), path, place.frozen(), *face], {}, placing=[1, 3])

    def draw_path_collection(self, gc: GraphicsContextBase, *arguments: Any, **named: Any) -> None:
        shape, paths, sizes, offsets, place, *looks = arguments
        if len(paths):
            kept = [shape.frozen(), paths, np.copy(sizes), offsets, place.frozen(), *looks]
            self._keep("draw_path_collection", gc, kept, named, placing=[0, 4])

    def start_rasterizing(self) -> None:
        self._switches.add(len(self._steps))
        self._steps.append(lambda renderer: renderer.start_rasterizing())

    def stop_rasterizing(self) -> None:
        self._switches.add(len(self._steps))
        self._steps.append(lambda renderer: renderer.stop_rasterizing())

    def _keep(
        self, method: str, gc: GraphicsContextBase, arguments: list[Any], named: dict[str, Any], placing: list[int]
    ) -> None:
        """`placing` says which arguments are transforms into points, which a renderer of pixels must enlarge."""
        pen = GraphicsContextBase()
        pen.copy_properties(gc)
        if (clip := gc.get_clip_rectangle()) is not None:
            pen.set_clip_rectangle(Bbox(clip.get_points().copy()))
        self._steps.append(partial(_play_step, method, pen, arguments, named, placing))


class Playback(Artist):
    """A recording, as the only artist of a figure that is to be saved."""

    def __init__(self, recording: Recording, postscript: bool) -> None:
        super().__init__()
        self.recording, self.postscript = recording, postscript

    def draw(self, renderer: RendererBase) -> None:
        self.recording.play(renderer, self.postscript)


def _typeface(font: FontProperties) -> tuple[str, float, bool]:
    family = font.get_family()[0]
    return fonts.DEFAULT if family == "sans-serif" else family, font.get_size(), font.get_weight() in ("bold", 700)


def _to_pixels(renderer: Any) -> Affine2D:
    return Affine2D().scale(renderer.points_to_pixels(1.0))


def _play_step(
    method: str,
    pen: GraphicsContextBase,
    arguments: list[Any],
    named: dict[str, Any],
    placing: list[int],
    renderer: Any,
) -> None:
    context, enlarge = renderer.new_gc(), _to_pixels(renderer)
    context.copy_properties(pen)
    if (clip := pen.get_clip_rectangle()) is not None:
        context.set_clip_rectangle(clip.transformed(enlarge))
    placed = [(one + enlarge).frozen() if at in placing else one for at, one in enumerate(arguments)]
    getattr(renderer, method)(context, *placed, **named)
    context.restore()


def _set_type(renderer: Any, lines: list[Lettering], whole_fonts: bool) -> None:
    scale, height = renderer.points_to_pixels(1.0), renderer.get_canvas_width_height()[1]
    # SVG anchors each string by this object's alignment, so columns stay aligned in a viewer that lacks the font.
    anchor, context = Text(transform=IdentityTransform()), renderer.new_gc()
    for line in lines:
        x, y = scale * line.x, scale * line.y
        context.set_foreground(line.colour)
        anchor.set_position((x + scale * SHIFT[line.align] * line.width, y))
        anchor.set_horizontalalignment(line.align)  # type: ignore[arg-type]
        font = fonts.properties(line.families, line.size, line.bold, cut_down=line.is_simple and not whole_fonts)
        renderer.draw_text(context, x, height - y if renderer.flipy() else y, line.text, font, line.angle, mtext=anchor)
    context.restore()


def _fill_outlines(renderer: RendererBase, lines: list[Lettering]) -> None:
    """For pixels, filling cached outlines is several times quicker than setting type."""
    context, enlarge = renderer.new_gc(), _to_pixels(renderer)
    context.set_linewidth(0)
    context.set_snap(False)
    for line in lines:
        vertices, codes = zip(*(fonts.outline(one, line.family, line.bold) for one in line.text), strict=True)
        advances = fonts.advances(line.family, line.bold)
        starts = np.cumsum([0, *(advances[one] for one in line.text[:-1])])
        points = np.concatenate(vertices)
        points[:, 0] += np.repeat(starts, [len(own) for own in codes])
        if line.angle:
            points = Affine2D().rotate_deg(line.angle).transform(points)
        outline = Path(points * line.size + (line.x, line.y), np.concatenate(codes))
        renderer.draw_path(context, outline, enlarge, line.colour)
    context.restore()
