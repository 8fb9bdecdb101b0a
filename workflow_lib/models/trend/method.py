"""The method `trend`: a straight line pools the studies' slopes, and any other curve is fitted to all their ratios."""

import numpy as np

from workflow_lib.core.evidence import Evidence
from workflow_lib.core.tables import Tables, combine
from workflow_lib.models.methods.trend import Trend
from workflow_lib.models.summary import OK, join_notes, note_where, with_notes
from workflow_lib.models.trend.curves import fit_curves
from workflow_lib.models.trend.linear import fit_lines
from workflow_lib.models.trend.prepared import prepare

# Outside this range of |slope| + se, a ratio prints as 1.000 or runs to five digits.
SMALLEST_READABLE, LARGEST_READABLE = 1e-4, 10
RESCALE = "The ratio is hard to read in these units. Set increment to a typical difference between doses."


def fit(evidence: Evidence, model: Trend, details: bool = True) -> Tables:
    route = fit_lines if model.curve == "linear" else fit_curves
    prepared, settings = prepare(evidence, model), evidence.settings
    tables = route(prepared, details)
    summary = tables["summary"]
    if settings.increment != 1 or settings.dose_unit:
        unit = note_where(summary["status"] == OK, f"Coefficients are {settings.per_increment}.")
        summary["note"] = join_notes(unit, summary["note"].to_numpy(dtype=object))
    if details and model.curve == "linear" and not model.moderators and "se" in summary and evidence.scale.is_logarithm:
        size = np.abs(summary["estimate"].to_numpy(dtype=float)) + summary["se"].to_numpy(dtype=float)
        unreadable = (size < SMALLEST_READABLE) | (size > LARGEST_READABLE)
        tables["summary"] = with_notes(summary, note_where(unreadable, RESCALE))
    if not details:
        return tables
    if "trend_fit" in tables:
        fits = tables["trend_fit"].drop(columns=["curve", "knots"]).rename(columns={"ratios": "estimates"})
        fits = fits.astype({"estimates": int, "parameters": int})
        tables["likelihood"] = fits.assign(fitted_to="estimates at each dose").dropna(subset="log_likelihood")
    return combine([tables, prepared.notes.tables(details), {"remarks": prepared.slopes_left_out}])
