"""A random-coefficient spline for the coffee and mortality data, against one metafor REML fit."""

import numpy as np

from benchmarks.cochrane import metafor_reml_seconds
from benchmarks.harness import CASES, Measurement, brief_seconds, by_turns, load
from workflow_lib.effects.doses import Studies
from workflow_lib.models.methods.trend import Trend
from workflow_lib.models.trend.basis import Basis
from workflow_lib.models.trend.contrasts import contrasts_of
from workflow_lib.models.trend.method import fit
from workflow_lib.models.trend.one_stage import CurveFit, reduce_contrasts

KNOTS = (0.0, 2.0, 6.5)
PEER = "one metafor REML fit"


def run() -> list[Measurement]:
    evidence = load(CASES / "dose_response" / "data" / "coffee_mort.csv", measure="RR")
    model = Trend(curve="spline", knots=KNOTS)

    def curve() -> CurveFit | None:
        contrasts = contrasts_of(evidence, Studies.of(evidence))
        reduced = reduce_contrasts(contrasts, Basis("spline", knots=KNOTS), np.ones((len(contrasts.studies), 1)))
        return reduced.fit("REML") if reduced else None

    fitted = curve()
    if not fitted or not np.allclose(fitted.coefficients, fit(evidence, model)["summary"]["estimate"]):
        raise RuntimeError("The timed fit is not the one that the tables report.")
    alone, with_tables, peer = by_turns(
        lambda: brief_seconds(curve), lambda: brief_seconds(lambda: fit(evidence, model)), metafor_reml_seconds
    )
    return [
        Measurement("A random-coefficient spline, coffee_mort", alone, peer, PEER, "With counts and covariances."),
        Measurement("The same with its tables", with_tables, peer, PEER, "Adds ML, tests, slopes and predictions."),
    ]
