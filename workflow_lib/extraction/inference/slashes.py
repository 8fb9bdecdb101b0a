"""What the two numbers of `14/20` are, if the header names them: a count and its total, or two groups."""

from workflow_lib.extraction.files.splitting import halves_named
from workflow_lib.extraction.inference.columns import Column, Shape
from workflow_lib.extraction.reading import header_words as known

_WHOLES = known.SIZES | known.PERSON_TIME | known.EXAMINED | known.UNITS_OF_TIME | {"all", "risk"}
_GROUPS = known.CONTROL - {"0", "2"} | known.USUAL_CARE | {"f", "female", "females", "women"}
_THE_OTHERS = known.NON_EVENTS | known.NEGATIONS - {"no"} | {"failure", "nonresponders"}


def _halves(column: Column) -> tuple[set[str], set[str]]:
    """The words that set each apart from the other. `n/N` has none."""
    first, second = ({*known.words_of(half)} for half in halves_named(column.name) or ("", ""))
    return (set(), set()) if second & _WHOLES else (first - second, second - first)


def names_two_groups(column: Column) -> bool:
    """As `Sex (M/F)`, `Events (C/T)` and `Steroid (dead/alive)` do."""
    first, second = _halves(column)
    is_answer = (first, second) in (({"yes"}, {"no"}), ({"y"}, {"n"})) or (not first and second == {"no"})
    return is_answer or bool(second & _THE_OTHERS) or any(half and half <= _GROUPS for half in (first, second))


def holds_two_groups(column: Column) -> bool:
    return column.shape is Shape.FRACTION and names_two_groups(column)


def may_name_two_groups(column: Column) -> bool:
    """Two other words in brackets, such as `(A/G)`. Outside them, `nausea/vomiting` is one outcome."""
    halves = halves_named(column.name)
    return halves is not None and f"{halves[1]})" in column.name and all(_halves(column))
