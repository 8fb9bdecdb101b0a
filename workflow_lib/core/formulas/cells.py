"""The counts of two arms, and the rules for empty cells."""

from dataclasses import dataclass
from enum import Enum, auto
from typing import Literal

import numpy as np

from workflow_lib.core.numerics.groups import Bools, Floats


@dataclass(frozen=True)
class Arms:
    """Events `a` among `n1` treated, and `c` among `n0` controls. With `timed`, n1 and n0 are person-time."""

    a: Floats
    n1: Floats
    c: Floats
    n0: Floats
    timed: bool = False

    @property
    def b(self) -> Floats:
        return self.n1 - self.a

    @property
    def d(self) -> Floats:
        return self.n0 - self.c

    @property
    def no_events(self) -> Bools:
        return (self.a == 0) & (self.c == 0)

    @property
    def only_events(self) -> Bools:
        return (self.a == self.n1) & (self.c == self.n0) & (not self.timed)

    def plus(self, treated: Floats, control: Floats) -> "Arms":
        """With an amount added to each cell of each arm. Person-time stays as it is."""
        cells = 0 if self.timed else 2
        return Arms(
            self.a + treated, self.n1 + cells * treated, self.c + control, self.n0 + cells * control, self.timed
        )


@dataclass(frozen=True)
class OneArm:
    """Events among `size` people or, with `timed`, in that much person-time."""

    events: Floats
    size: Floats
    timed: bool = False

    def beside_itself(self) -> Arms:
        """As two equal arms, to which the rules for empty cells apply."""
        return Arms(self.events, self.size, self.events, self.size, self.timed)


class EmptyCells(Enum):
    """What a measure of counts needs where a cell is empty."""

    CORRECTED = auto()  # Its estimate would be infinite, as a ratio's is.
    VARIANCE_ONLY = auto()  # Its estimate stands, as a difference's does, but its variance may be zero.
    UNCORRECTED = auto()  # Its formula takes the counts as they are; a study with no events in either arm is left out.


def corrections(
    arms: Arms, add: float | Literal["treatment_arm"] = 0.5, to: Literal["study", "arm", "all_studies"] = "study"
) -> tuple[Floats, Floats]:
    """What each cell of the treated arm, and of the control arm, gains.

    `treatment_arm` (Sweeting et al. 2004) shares one event between the arms in proportion to their sizes.
    """
    treated = (arms.a == 0) | ((arms.a == arms.n1) & (not arms.timed))
    control = (arms.c == 0) | ((arms.c == arms.n0) & (not arms.timed))
    if to == "study":
        treated = control = treated | control
    elif to == "all_studies":
        treated = control = np.ones_like(treated)
    if isinstance(add, str):
        share = arms.n1 / (arms.n1 + arms.n0)
        return treated * share, control * (1 - share)
    return treated * add, control * add
