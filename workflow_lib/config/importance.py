"""The smallest effect that matters."""

import math
from typing import Annotated, Any

from pydantic import BeforeValidator, Field

from workflow_lib.config.base import Settings, Text
from workflow_lib.core.importance import Thresholds, thresholds_of
from workflow_lib.core.measures import MEASURES

_Stated = float | tuple[float, ...]


def _is_number(value: Any) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool) and math.isfinite(value)


def _numbers(given: Any) -> Any:
    for stated in given.values() if isinstance(given, dict) else [given]:
        values = stated if isinstance(stated, list | tuple) else [stated]
        if stated is not None and not (len(values) in (1, 2) and all(map(_is_number, values))):
            raise ValueError(
                f"{stated} is not an effect.\nGive it as a paper prints it: 0.8, or [0.8, 1.2] for the two sides, "
                "or {Mortality: 0.9} by analysis."
            )
    return given


class ImportanceSettings(Settings):
    important: Annotated[_Stated | dict[Text, _Stated] | None, BeforeValidator(_numbers)] = Field(
        default=None,
        description="The smallest effect that matters, as a paper prints it; for a trend, per `increment`. `0.8` "
        "also stands for its mirror image, 1.25. `[0.8, 1.2]` states both sides, and `{Mortality: 0.9, Pain: 0.7}` "
        "goes by analysis.",
    )

    def important_in(self, analysis: str) -> tuple[float, ...]:
        """The one or two values stated for an analysis, if any."""
        stated = self.important.get(analysis) if isinstance(self.important, dict) else self.important
        if stated is None:
            return ()
        return stated if isinstance(stated, tuple) else (stated,)

    def thresholds(self, analysis: str, measure: str, term: str = "effect") -> Thresholds:
        """Those of a pooled effect, or of a linear trend per `increment`. Any other term has none."""
        if term.partition("[")[0] not in ("effect", "dose"):
            return Thresholds()
        return thresholds_of(self.important_in(analysis), MEASURES[measure])
