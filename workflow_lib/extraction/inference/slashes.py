"""What the two numbers of `14/20` are, if the header names them: a count and its total, or two groups."""

from workflow_lib.extraction.files.splitting import halves_named
from workflow_lib.extraction.inference.columns import Column, Shape, mostly
from workflow_lib.extraction.reading import header_words as known

# Two arms of a trial are usually within this ratio in size, as a count and its total seldom all are.
LIKE_SIZES = 0.9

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
    is_answer = second == {"no"} and first <= {"yes"}
    return is_answer or bool(second & _THE_OTHERS) or any(half and half <= _GROUPS for half in (first, second))


def holds_two_groups(column: Column) -> bool:
    """Its cells are no count and total. Nor are they under `Patients (PCI/CABG)`, whatever the words in brackets."""
    return column.shape is Shape.FRACTION and (names_two_groups(column) or _is_of_sizes(column))


def may_name_two_groups(column: Column) -> bool:
    """Other words in brackets name a part and its whole, as in `(failures/implants)`, if the cells bear that out.

    Single letters, as in `(A/G)`, leave it in doubt.
    """
    halves = _in_brackets(column)
    if halves is None:
        return False
    if _is_of_sizes(column) or max(map(len, halves)) == 1 or column.shape is not Shape.FRACTION:
        return True
    return not mostly((column.values < LIKE_SIZES * column.second)[column.filled])


def _in_brackets(column: Column) -> tuple[str, str] | None:
    """Outside them, `nausea/vomiting` is one outcome."""
    halves = halves_named(column.name)
    return halves if halves and f"{halves[1]})" in column.name and all(_halves(column)) else None


def _is_of_sizes(column: Column) -> bool:
    outside = {*known.words_of(column.name.rpartition("(")[0])} - known.FILLERS - known.NUMBER_OF
    return bool(_in_brackets(column) and outside) and outside <= known.SIZES and column.name.count("/") == 1
