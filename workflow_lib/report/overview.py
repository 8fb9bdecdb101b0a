"""Which outcomes the overview forest plot shows, and which of them may share an axis."""

from collections import defaultdict
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

from workflow_lib.config.figures import FigureSettings
from workflow_lib.core import wording
from workflow_lib.core.measures import MEASURES, Measure
from workflow_lib.core.scales import PER
from workflow_lib.figures.labels import interval_of
from workflow_lib.report.outcomes import Outcome
from workflow_lib.report.sentences import estimate_text, has_estimate
from workflow_lib.report.summary_table import shared_interval

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from workflow_lib.figures.drawn import Drawn

# About a printed page. Beyond it the plot is no overview.
MOST_DRAWN = 20


@dataclass(frozen=True)
class Overview:
    outcomes: list[Outcome]
    caption: str

    def figure(self, width: float | None = None) -> "Figure":
        """`width` is in points."""
        from workflow_lib.figures.overview import Line, Panel, overview_plot

        by_axis = defaultdict(list)
        for outcome in self.outcomes:
            by_axis[_axis(outcome)].append(outcome)
        interval, panels = shared_interval(self.outcomes), []
        for own in by_axis.values():
            lines = [Line(one.title, _detail(one), interval_of(one.row), _printed(one, interval)) for one in own]
            panels.append(Panel(_quantity(own[0]), _drawn_as(own[0]), _sides(own[0]), lines))
        return overview_plot(panels, width)

    def pages(self, settings: FigureSettings) -> list["Drawn"]:
        """The figure to a journal's width, type and height."""
        from workflow_lib.figures.drawn import pages

        return pages("overview", "Overview", self.caption, self.figure, settings)


def overview_of(outcomes: Sequence[Outcome]) -> Overview | None:
    """None if nothing has an estimate. Of too many, those that the author rated are drawn before the others."""
    estimated = [outcome for outcome in outcomes if has_estimate(outcome.row)]
    if not estimated:
        return None
    places = sorted(range(len(estimated)), key=lambda place: estimated[place].rating is None)
    drawn = [estimated[place] for place in sorted(places[:MOST_DRAWN])]
    caption = [f"Each outcome's pooled estimate, with its {shared_interval(drawn) or 'interval'}."]
    if len(set(map(_axis, drawn))) > 1:
        caption.append("Each panel has its own axis, so distances cannot be compared between panels.")
    if len(drawn) < len(estimated):
        which = "the rated ones, then the first" if any(outcome.rating for outcome in drawn) else "the first"
        caption.append(f"It shows {len(drawn)} of {len(estimated):,} estimates: {which} in the table.")
    if missing := len(outcomes) - len(estimated):
        caption.append(f"{wording.counted(missing, 'outcome has', 'outcomes have')} no one pooled estimate to draw.")
    return Overview(drawn, " ".join(caption))


def _axis(outcome: Outcome) -> Hashable:
    """Outcomes share an axis if they have one measure, one unit and the same labels on its sides.

    The unit of a mean, of a rate or of a slope is not known, so such an outcome shares only within its network.
    """
    row, measure = outcome.row, outcome.row["effect_measure"]
    of_risks = measure.scale.is_proportion or (measure.is_absolute and not measure.per_time)
    has_unit = row["per"] or (measure.has_units and not of_risks) or (measure.per_time and not measure.comparative)
    owner = (outcome.dataset, outcome.analysis, "" if row["against"] else outcome.term) if has_unit else None
    return _quantity(outcome), row["scale"].is_logarithm, row["scale"].per, _sides(outcome), owner


def _sides(outcome: Outcome) -> tuple[str, str]:
    """A network's treatments share one label, and so one axis."""
    shared = {f"Favours {outcome.part}": "Favours treatment"} if outcome.row["against"] else {}
    left, right = (shared.get(label, label) for label in outcome.sides)
    return left, right


def _quantity(outcome: Outcome) -> str:
    return f"{outcome.row['measure_name']} {outcome.row['per']}".strip()


def _drawn_as(outcome: Outcome) -> Measure:
    """Proportions go on a plain axis, on whichever scale each was pooled."""
    scale = outcome.row["scale"]
    if not scale.is_proportion:
        return outcome.row["effect_measure"]
    return MEASURES["PROPORTION_RAW"].printed_as(next(style for style, per in PER.items() if per == scale.per))


def _printed(outcome: Outcome, shared: str) -> str:
    return estimate_text(outcome.row, "" if shared else outcome.row["interval"]).replace("-", "−")


def _detail(outcome: Outcome) -> str:
    row = outcome.row
    parts = [
        f"against {row['against']}" if row["against"] else "",
        wording.counted(row["studies"], "study", "studies") + (" in the network" if row["against"] else ""),
        f"{outcome.certainty} certainty" if outcome.certainty else "",
        "has a caveat" if outcome.caveats else "",
    ]
    return "; ".join(filter(None, parts))
