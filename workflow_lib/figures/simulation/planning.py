"""Where the primary model's interval would lie after one further study."""

import numpy as np
from matplotlib.figure import Figure

from workflow_lib.core.results import Results
from workflow_lib.core.wording import as_given
from workflow_lib.figures.chart import Axis, Chart
from workflow_lib.figures.page import SMALL
from workflow_lib.figures.style import ACCENT, GREY, INK, PALE, title_of
from workflow_lib.figures.text import lettering
from workflow_lib.simulation.wording import primary_plan

# Each conclusion's label, fill and colour of text.
BARS = {
    "below_null": ("Below no effect", ACCENT, "white"),
    "unclear": ("Includes no effect", PALE, INK),
    "above_null": ("Above no effect", "#e0a060", INK),
}
# In percent. A shorter bar has no room for its label on a narrow page.
LABELLED_FROM = 12


def planning_plot(results: Results, model: str) -> Figure | None:
    plan = primary_plan(results)
    if not len(plan):
        return None
    plan = plan[plan["term"] == plan["term"].iloc[0]].sort_values("size")
    first = plan.iloc[0]
    sizes = [f"{size:,.0f}" if 1000 <= size < 1e9 else as_given(size) for size in plan["size"]]
    chart = Chart(title_of(results), shape=0.075 * len(plan))
    axes = chart.add_panel(
        Axis(f"Chance (%) of each conclusion under the model {first['model']}"),
        Axis("", categories=sizes),
        note=f"Size of the further study ({first['unit']})",
    ).axes
    places, start = np.arange(len(plan)), np.zeros(len(plan))
    for name, (label, fill, colour) in BARS.items():
        shares = 100 * plan[name].to_numpy()
        now = " (as now)" if name == first["conclusion"] else ""
        bars = axes.barh(places, shares, 0.75, start, color=fill, edgecolor=GREY, linewidth=0.4, label=label + now)
        texts = [f"{share:.0f}%" if share >= LABELLED_FROM else "" for share in shares]
        axes.bar_label(bars, texts, label_type="center", font=lettering("%", SMALL), color=colour)
        start = start + shares
    axes.set(xlim=(0, 100), ylim=(len(plan) - 0.5, -0.5))
    return chart.finish()
