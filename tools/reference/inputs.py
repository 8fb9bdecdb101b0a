"""The measures, the types of table and their columns, from their definitions."""

from collections.abc import Iterator

from tools.reference import markdown
from tools.reference.input_columns import meaning
from workflow_lib.core.kinds import KINDS, VALUE_COLUMNS, Kind, as_reported
from workflow_lib.core.kinds.columns import LABEL_COLUMNS
from workflow_lib.core.kinds.layout import AN_EFFECT, Layout
from workflow_lib.core.measures import STATED
from workflow_lib.models.glmm.method import WITHOUT_A_MODEL

_INTRODUCTION = """\
These are Poolwise's own names for the columns of your data. Your headers may differ:
[preparing your data](../inputs.md) says which are recognised, and the key `columns` names any other."""
_TYPES = """\
Every table has `study`. The type follows from the columns and the measure, unless the key `type` states it.
A slash stands between columns of which any one will do. A reported effect is `estimate` or `effect`, with `se`, with
`variance`, with `lower` and `upper`, or with `interval`."""
_CONVERTED = """\
These hold a study [as its paper reports it](../conversions.md). Those of an arm stand alone in a table of single arms,
or with a row for each arm; otherwise they end in `_treated` or `_control`."""


def blocks() -> Iterator[str]:
    yield "# Input columns"
    yield _INTRODUCTION
    yield "## Measures"
    yield markdown.table(
        ["`measure`", "What it is", "Types of table that give it"],
        ([f"`{name}`", measure.label, markdown.code(_kinds_with(name))] for name, measure in STATED.items()),
    )
    yield "## Types of table"
    yield _TYPES
    layouts = (_layout(kind, layout) for kind in KINDS.values() for layout in kind.layouts)
    yield markdown.table(["`type`", "Holds", "Each row is", "Needs", "May have", "Measures"], layouts)
    yield "## Columns"
    yield "Beside these, a table may have [judgements of risk of bias](../figures.md#risk-of-bias), and any moderators."
    yield _columns([*LABEL_COLUMNS, *VALUE_COLUMNS])
    yield "## Columns that are converted"
    yield _CONVERTED
    yield _columns([*as_reported.OF_AN_ARM, *as_reported.OF_A_STUDY])


def _kinds_with(measure: str) -> list[str]:
    return [kind for kind in STATED[measure].kinds if (kind, measure) != WITHOUT_A_MODEL]


def _layout(kind: Kind, layout: Layout) -> list[str]:
    needs = [markdown.code(need.split("|"), " / ") for need in layout.needs.replace(AN_EFFECT, "").split()]
    if AN_EFFECT in layout.needs:
        needs.append("a reported effect")
    optional = [name for name in layout.optional if not any(name in choice for choice in layout.choices)]
    measures = layout.measures or [name for name in STATED if kind.name in _kinds_with(name)]
    row = "a study's arm" if layout.by_arm else kind.row
    return [f"`{kind.name}`", kind.label, row, ", ".join(needs), markdown.code(optional), ", ".join(measures)]


def _columns(names: list[str]) -> str:
    return markdown.table(["Column", "Meaning"], ([f"`{name}`", meaning(name)] for name in names))
