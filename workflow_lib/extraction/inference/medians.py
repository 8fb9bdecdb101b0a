"""The readings of a sheet whose arms have medians with their quartiles or ranges, in place of means."""

from collections.abc import Iterator, Sequence
from itertools import product

from workflow_lib.core.kinds.columns import ARMS
from workflow_lib.core.kinds.two_arms import CONTINUOUS
from workflow_lib.extraction.inference.pairings import Pairing
from workflow_lib.extraction.inference.readings import Reading, Sureness


def median_readings(pairs: Sequence[Pairing]) -> Iterator[Reading]:
    """Guesses, since such medians as often describe the people."""
    for pairing in pairs:
        medians = [offer for offer in pairing.offers if offer.part == "median"]
        for offers in product(medians, pairing.named_sizes):
            named = {f"{one.part}_{arm}": one.columns[at] for at, arm in enumerate(ARMS) for one in offers}
            yield Reading(
                CONTINUOUS.layouts[0], named, Sureness.GUESSED, offers[0].stem, pairing.arms, pairing.control_known
            )
