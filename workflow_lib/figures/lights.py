"""How a risk-of-bias judgement looks. Fills darken as the risk rises, and have signs, to survive greyscale."""

from collections.abc import Iterator
from typing import NamedTuple

from workflow_lib.figures.canvas import Canvas, Pen
from workflow_lib.figures.judgements import Assessment, Judgement
from workflow_lib.figures.page import SMALL
from workflow_lib.figures.style import GREY, INK

RADIUS = 5.2


class Light(NamedTuple):
    sign: str
    fill: str
    ink: str = INK


_MIDDLING, _HIGH, _HIGHEST = Light("−", "#f0c04a"), Light("×", "#b5382e", "white"), Light("!", "#5a1410", "white")
LIGHTS = {
    Judgement.LOW: Light("+", "#cfe9d4"),
    Judgement.MODERATE: _MIDDLING,
    Judgement.SOME_CONCERNS: _MIDDLING,
    Judgement.UNCLEAR: Light("?", "#d9a93a"),
    Judgement.HIGH: _HIGH,
    Judgement.SERIOUS: _HIGH,
    Judgement.VERY_HIGH: _HIGHEST,
    Judgement.CRITICAL: _HIGHEST,
    Judgement.NO_INFORMATION: Light("n", "#d5dde8"),
    Judgement.NOT_APPLICABLE: Light("/", "#ececec"),
    Judgement.OTHER: Light("·", "#bdbdbd"),
    Judgement.NOT_ASSESSED: Light("", "white"),
}


def draw_light(canvas: Canvas, x: float, y: float, judgement: Judgement) -> None:
    light = LIGHTS[judgement]
    canvas.circle(Pen(GREY, 0.4, light.fill), x, y, RADIUS)
    canvas.write(x, y - 0.3, light.sign, "center", SMALL, bold=True, colour=light.ink)


def judgements_in(assessed: Assessment) -> list[Judgement]:
    made = {one for domain in assessed.columns for one in domain.judged}
    return [one for one in Judgement if one in made]


def key_in_words(assessed: Assessment) -> str:
    """For a figure that has the lights among other columns."""
    signs = "; ".join(f"{LIGHTS[one].sign or 'empty,'} {one.label.lower()}" for one in judgements_in(assessed))
    domains = "; ".join(domain.label for domain in assessed.domains if domain.name)
    return f"Risk of bias: {signs}. {domains}." if domains else f"Risk of bias: {signs}."


def reading_warnings(assessed: Assessment) -> Iterator[str]:
    if assessed.unread:
        texts = ", ".join(f'"{text}"' for text in assessed.unread[:5])
        yield (
            f"These risk-of-bias judgements are not known, and are drawn as other wording: {texts}. "
            "Write low, some concerns, moderate, unclear, high, serious, critical or no information."
        )
