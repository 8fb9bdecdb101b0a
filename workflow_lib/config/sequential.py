"""The design of a trial sequential analysis."""

from collections.abc import Iterator
from typing import Annotated

import numpy as np
from pydantic import Field

from workflow_lib.config.base import Number, Positive, Settings
from workflow_lib.core.importance import why_no_effect_size
from workflow_lib.core.measures import MEASURES
from workflow_lib.core.wording import listed

# The measures that have an information size in people, and the key that gives the outcome's variance.
VARIANCE_FROM = dict.fromkeys(("RR", "OR", "RD", "PETO"), "control_risk") | {"MD": "sd", "SMD": None}
KINDS_WITH_PEOPLE = ("binary", "continuous")


class Sequential(Settings):
    """The design of the one large trial that the studies are taken to be parts of."""

    effect: Number = Field(description="The effect to detect, as a paper prints it.")
    control_risk: Annotated[Number, Field(gt=0, lt=1)] | None = Field(
        default=None, description="The control arm's risk, as a fraction. `RR`, `OR`, `RD` and `PETO` require it."
    )
    sd: Positive | None = Field(default=None, description="The outcome's SD, which `MD` requires. That of `SMD` is 1.")
    # Below this alpha, the error spent at the earliest look is too small for a float.
    alpha: Annotated[Number, Field(ge=0.001, le=0.2)] = Field(
        default=0.05, description="The two-sided level of significance, over all looks together."
    )
    power: Annotated[Number, Field(ge=0.5, lt=1)] = Field(
        default=0.8, description="The power to detect `effect`, as a fraction."
    )

    def treated_risk(self, measure: str) -> float:
        convert = MEASURES[measure].treated_risk
        assert convert is not None, f"{measure} gives no risk"
        return float(convert(np.array(self.control_risk), np.array(self.effect)))

    def faults(self, measure: str | None) -> Iterator[tuple[str, str, str]]:
        """Each key that does not suit the dataset's measure, with the problem and its remedy."""
        if measure is None or measure not in VARIANCE_FROM:
            problem = f"{measure} has no information size." if measure else "it needs the dataset's one measure."
            yield "sequential", problem, f"Remove the key; it is for {listed(VARIANCE_FROM)}."
            return
        needed = VARIANCE_FROM[measure]
        for key, value in (("control_risk", self.control_risk), ("sd", self.sd)):
            if key == needed and value is None:
                yield f"sequential.{key}", f"{measure} needs this key.", "Add the value that a new trial would assume."
            elif key != needed and value is not None:
                yield f"sequential.{key}", f"this key has no meaning for {measure}.", "Remove it."
        if reason := why_no_effect_size((self.effect,), MEASURES[measure]):
            yield "sequential.effect", *reason
        elif needed == "control_risk" and self.control_risk and not 0 < (risk := self.treated_risk(measure)) < 1:
            problem = f"at this control_risk it gives the treated arm a risk of {risk:.3g}."
            yield "sequential.effect", problem, "Change one of the two."
