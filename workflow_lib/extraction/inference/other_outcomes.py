"""Effects, medians and p values that stand beside several outcomes, and belong to one of them at most."""

from dataclasses import replace

from workflow_lib.config.review import Dataset
from workflow_lib.core.kinds.columns import EFFECT_COLUMNS
from workflow_lib.extraction.files.sheet import Sheet
from workflow_lib.extraction.inference.own_effects import derives_from
from workflow_lib.extraction.inference.readings import Reading, Sureness
from workflow_lib.extraction.inference.sources import Source
from workflow_lib.extraction.reading.other_forms import MEASUREMENTS, with_other_forms
from workflow_lib.extraction.reading.recognition import recognise

_OF_ONE_OUTCOME = (*EFFECT_COLUMNS, *MEASUREMENTS, "p")


def without_other_outcomes(source: Source, reading: Reading) -> Sheet:
    """The sheet less the headers of such columns, so that a study which lacks this outcome is not given another's."""
    rivals = [one for one in source.best_readings if one.is_sure and _is_other_outcome(one, reading)]
    if reading.is_reported or not (rivals or reading.sureness is Sureness.PICKED):
        return source.sheet
    own = {*reading.places}
    for effect in source.readings:
        if derives_from(effect, reading) and not any(derives_from(effect, rival) for rival in rivals):
            own |= effect.places
    found = with_other_forms(source.sheet, Dataset(), recognise(source.sheet, Dataset(), None))
    others = {choice.index for name in _OF_ONE_OUTCOME for choice in found.get(name, ())} - own
    names = source.sheet.names
    return replace(source.sheet, headers=["" if index in others else name for index, name in enumerate(names)])


def _is_other_outcome(rival: Reading, reading: Reading) -> bool:
    """Where some rows give counts and the others means, there is one outcome."""
    is_other = not rival.is_reported and rival.anchor.index not in reading.places
    return is_other and bool((rival.complete & reading.complete).any())
