"""A figure's canvas as ordinary matplotlib artists, which are slower to draw but can be restyled one by one."""

from matplotlib.axes import Axes
from matplotlib.collections import Collection, LineCollection, PolyCollection
from matplotlib.figure import Figure

from workflow_lib.figures import fonts
from workflow_lib.figures.canvas import Canvas


def make_editable(figure: Figure) -> None:
    """Replace each canvas by axes that fill the figure, and hold its words as `texts` and its shapes as `collections`.

    The coordinates of these axes are the canvas's own, from the top left corner.
    """
    for canvas in figure.findobj(Canvas):
        (left, bottom), (right, top) = canvas.get_transform().inverted().transform(figure.bbox.get_points())
        axes = figure.add_axes((0, 0, 1, 1), xlim=(left, right), ylim=(bottom, top))
        axes.set_axis_off()
        points_a_unit = 72 * figure.get_figwidth() / (right - left)
        _add_shapes(axes, canvas, points_a_unit)
        _add_text(axes, canvas, points_a_unit)
        canvas.remove()


def _add_shapes(axes: Axes, canvas: Canvas, points_a_unit: float) -> None:
    """Collections are drawn in the order in which they are added."""
    for pen in sorted(canvas.shapes, key=lambda pen: pen.layer):
        width = pen.width * points_a_unit
        shapes: Collection
        if pen.fill:
            shapes = PolyCollection(canvas.shapes[pen], facecolor=pen.fill, edgecolor=pen.colour)
        else:
            shapes = LineCollection(canvas.shapes[pen], color=pen.colour)
        shapes.set(linewidth=width, zorder=1)
        if pen.dashes:
            # matplotlib measures dashes in widths of the line.
            shapes.set_linestyle((0, [length / pen.width for length in pen.dashes]))
        axes.add_collection(shapes, autolim=False)
    for (pen, radius), centres in canvas.circles.items():
        x, y = zip(*centres, strict=True)
        area, width = (2 * radius * points_a_unit) ** 2, pen.width * points_a_unit
        axes.scatter(x, y, area, facecolors=pen.fill or "none", edgecolors=pen.colour, linewidths=width)


def _add_text(axes: Axes, canvas: Canvas, points_a_unit: float) -> None:
    for line in canvas.written:
        font = fonts.properties(fonts.families(line.text, line.font, line.bold), line.size * points_a_unit, line.bold)
        axes.text(
            line.x, line.baseline, line.text, fontproperties=font, color=line.colour, ha=line.align, parse_math=False
        )
