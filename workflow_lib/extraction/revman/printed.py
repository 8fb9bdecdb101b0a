"""What a CSV export leaves unsaid, worked out from the result that RevMan printed beside each study."""

from collections.abc import Iterator, Sequence

import numpy as np

from workflow_lib.core.formulas import counts
from workflow_lib.core.formulas.cells import Arms
from workflow_lib.core.formulas.means import Means
from workflow_lib.core.numerics.groups import Floats
from workflow_lib.extraction.revman.records import Entry, Stored

# RevMan prints six decimals or more; this lets through a file that was saved again with four.
ROUNDING = 1e-4
_COUNTS = ("events_treated", "n_treated", "events_control", "n_control")
_MEANS = ("mean_treated", "sd_treated", "n_treated", "mean_control", "sd_control", "n_control")


def implied_measures(data: str, entries: Sequence[Entry], printed: Sequence[Stored]) -> list[tuple[str, bool]]:
    """The measures that give every printed result, each with whether events and non-events were swapped for it.

    Studies with an empty cell say nothing, as RevMan corrects them. If no study speaks, there is no measure.
    """
    numbers = np.array(
        [[entry.values[name] for name in (_COUNTS if data == "binary" else _MEANS)] for entry in entries]
    )
    effect, lower, upper = np.array([result[:3] for result in printed]).T
    telling = (lower < upper) & np.isfinite(effect) & np.isfinite(numbers).all(axis=1)
    if data == "binary":
        t = Arms(*numbers.T)
        telling &= (t.a > 0) & (t.b > 0) & (t.c > 0) & (t.d > 0)
    if not telling.any():
        return []
    columns = numbers[telling].T
    candidates = _from_counts(Arms(*columns)) if data == "binary" else _from_means(Means(*columns))
    return [(measure, swapped) for measure, swapped, values in candidates if _agree(values, effect[telling])]


def _from_counts(arms: Arms) -> Iterator[tuple[str, bool, Floats]]:
    for swapped, t in ((False, arms), (True, Arms(arms.b, arms.n1, arms.d, arms.n0))):
        yield "RR", swapped, np.exp(counts.log_risk_ratio(t)[0])
        yield "OR", swapped, np.exp(counts.log_odds_ratio(t)[0])
        yield "RD", swapped, counts.risk_difference(t)[0]
        yield "Peto OR", swapped, np.exp(counts.peto_log_odds_ratio(t)[0])


def _from_means(t: Means) -> Iterator[tuple[str, bool, Floats]]:
    """RevMan approximates Hedges' correction."""
    yield "MD", False, t.m1 - t.m0
    yield "SMD", False, (1 - 3 / (4 * (t.n1 + t.n0) - 9)) * (t.m1 - t.m0) / t.pooled_sd


def scale_of_estimates(estimates: Sequence[float], printed: Sequence[Stored]) -> str:
    """`plain`, `ratio` or `logarithm`, by which lies in the middle of the printed limits; "" without limits."""
    _, lower, upper = np.array([result[:3] for result in printed]).T
    telling = (lower < upper) & np.isfinite(estimates)
    if not telling.any():
        return ""
    estimate, lower, upper = np.array(estimates)[telling], lower[telling], upper[telling]
    if (lower < 0).any():
        return "plain"
    misses = {
        "plain": estimate - (lower + upper) / 2,
        "ratio": estimate - np.sqrt(lower * upper),
        "logarithm": np.exp(estimate) - np.sqrt(lower * upper),
    }
    return min(misses, key=lambda scale: np.median(np.abs(misses[scale]) / (upper - lower)))


def _agree(ours: Floats, theirs: Floats) -> bool:
    return bool(np.allclose(ours, theirs, rtol=ROUNDING, atol=ROUNDING))
