"""The L'Abbé plot (L'Abbé, Detsky and O'Rourke 1987)."""

import numpy as np
from matplotlib.figure import Figure

from workflow_lib.core import wording
from workflow_lib.core.kinds import TWO_ARM_COUNTS
from workflow_lib.core.results import Results
from workflow_lib.figures.chart import Axis, Chart
from workflow_lib.figures.diagnostics.points import bubbles, pooled_row
from workflow_lib.figures.style import ACCENT, GREY, title_of


def labbe(results: Results, model: str) -> Figure | None:
    pooled, rows = pooled_row(results, model), results.rows[results.rows["excluded"] == ""]
    kind, measure = results.table_kind, results.effect_measure
    if pooled is None or kind.name not in TWO_ARM_COUNTS or measure.treated_risk is None:
        return None
    counted = rows[kind.columns].notna().all(axis=1)
    rows, lacking = rows[counted], rows["study"][~counted].unique().tolist()
    if len(rows) < 2:
        return None
    arms = kind.numbers(lambda column: rows[column].to_numpy(dtype=float))
    treated, control = arms.a / arms.n1, arms.c / arms.n0
    up, across = (kind.frequency.format(arm.lower()) for arm in kind.arms)
    top = min(1.08 * max(control.max(), treated.max()), np.inf if kind.timed else 1) or 1
    chart = Chart(title_of(results), width=350, shape=1)
    axes = chart.add_panel(Axis(across), Axis(up)).axes
    axes.plot([0, top], [0, top], "--", color=GREY, linewidth=0.8, label="No effect")
    grid = np.linspace(0, top, 101)[1:]
    label = f"{measure.label} {wording.interval(pooled['effect'], np.nan, np.nan, measure.scale)}"
    axes.plot(grid, measure.treated_risk(grid, pooled["effect"]), color=ACCENT, linewidth=1.3, label=label)
    bubbles(axes, control, treated, arms.n0 + arms.n1)
    axes.set(xlim=(0, top), ylim=(0, top))
    note = f"{wording.counted(len(lacking), 'study', 'studies')} without counts not shown"
    return chart.finish([note] if lacking else [])
