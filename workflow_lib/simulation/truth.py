"""The true values from which a review is simulated, and the plausible range of its τ²."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from workflow_lib.core.measures import MEASURES, Measure
from workflow_lib.core.numerics.groups import Floats
from workflow_lib.models.design import Design
from workflow_lib.models.normal.fit import fit_normal, tau2_interval
from workflow_lib.simulation.replicates import Fits, has_null
from workflow_lib.simulation.verdicts import FITTED, NO_EFFECT

# τ² is plausible within its interval at this level. A 95% interval from few studies rules out almost nothing.
PLAUSIBLE_LEVEL = 80

# Each model's fit to the real data, by term.
RealFits = Mapping[str, Mapping[str, Fits]]


@dataclass(frozen=True)
class Scenario:
    """One truth. `effect` and `heterogeneity` say where its coefficients and its τ² come from."""

    effect: str
    coefficients: Floats
    heterogeneity: str
    tau2: float
    plausible: bool = True


@dataclass(frozen=True)
class Truth:
    """The fitted model, θᵢ ~ N(xᵢβ, τ²), and how uncertain it is.

    `low` and `high` bound the plausible values of τ². `covariance` is that of β under inverse-variance weights.
    `average` is the mean of xᵢβ, which a proportion or a rate keeps when its moderators have no effect.
    """

    terms: tuple[str, ...]
    coefficients: Floats
    covariance: Floats
    tau2: float
    low: float
    high: float
    average: float = 0.0

    def scenarios(self, measure: str, stated: tuple[float, ...] = ()) -> Iterator[Scenario]:
        """The fitted coefficients and none, each at the fitted τ² and at the stated or the plausible values."""
        labelled = [(tau2, "stated") for tau2 in stated] or [(self.low, "low"), (self.high, "high"), (0.0, "none")]
        labels = dict([*labelled, (self.tau2, FITTED)])
        tested = np.array([has_null(term, measure) for term in self.terms])
        effects = {FITTED: self.coefficients}
        if tested.any():
            effects[NO_EFFECT] = np.where(tested, 0, self.average)
        for effect, coefficients in effects.items():
            for tau2, label in sorted(labels.items()):
                yield Scenario(effect, coefficients, label, tau2, label == "stated" or tau2 >= self.low)


def fit_truth(design: Design, real: RealFits) -> Truth:
    """β is the first model's. τ² is that of the first model that has one, or else REML's on the design's estimates."""
    evidence, first = design.evidence, next(iter(real.values()))
    y, v = evidence.column("estimate"), evidence.column("variance")
    own = np.concatenate([next(iter(fits.values())).tau2 for fits in real.values()])
    own = own[np.isfinite(own)][:1]
    fit = fit_normal(y, v, evidence.groups, design.x, own if len(own) else "REML")
    tau2 = float(own[0] if len(own) else fit.tau2[0])
    low, high = np.nan_to_num(tau2_interval(y, v, evidence.groups, design.x, PLAUSIBLE_LEVEL))[:, 0]
    quarter = np.nan_to_num(fit.typical_variance[0], nan=v.mean()) / 3  # the τ² at which I² is 25%
    high = min(max(high, quarter), max(_highest_tau2(MEASURES[evidence.measure]), 2 * tau2))
    coefficients = np.concatenate([fits.estimate for fits in first.values()])
    average = 0.0 if MEASURES[evidence.measure].comparative else float(np.mean(design.x @ coefficients))
    return Truth(tuple(first), coefficients, fit.covariance[0], tau2, min(low, tau2), max(high, tau2), average)


def _highest_tau2(measure: Measure) -> float:
    """With two or three studies τ²'s upper limit is absurd. τ is held to 1, or with units to a tenth of their range."""
    if not measure.has_units:
        return 1.0
    low, high = measure.scale.pooled(measure.bounds)
    return float((high - low) ** 2 / 100)
