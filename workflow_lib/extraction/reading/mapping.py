"""Which column stands for each name of the layout that was chosen."""

from collections.abc import Iterator

from workflow_lib.config.reading import names_a_judgement
from workflow_lib.core.faults import Fault, InputError
from workflow_lib.core.kinds.columns import ARMS, EFFECT_COLUMNS, OUTCOME_COLUMNS
from workflow_lib.core.kinds.layout import Layout
from workflow_lib.core.kinds.reported import REPORTED
from workflow_lib.extraction.files.sheet import Sheet
from workflow_lib.extraction.reading.layout_choice import KIND_OF, RecognisedSheet, row_a_study
from workflow_lib.extraction.reading.other_forms import may_be_named
from workflow_lib.extraction.reading.recognition import Choice

# A layout can do without these, but would give other results if a tie made it pass over one.
_NEVER_PASSED_OVER = {"cases", "n", "design", "time", "controls", "lower", "upper"}
# What `columns` may name in any table.
_OF_ANY_TABLE = {"study", "year", "measure", *EFFECT_COLUMNS, "n_treated", "n_control"}


def mapping_of(layout: Layout, recognised: RecognisedSheet) -> dict[str, Choice]:
    """The column for each name that the layout uses. Of names that can stand for each other, the config's is taken."""
    sheet, found = recognised.sheet, recognised.found
    needed = []
    for choices in layout.choices:
        if present := [name for name in choices if name in found]:
            needed.append(next((name for name in present if name in recognised.settings.columns), present[0]))
    used = [*needed, *(name for name in layout.optional if name in found)]
    if recognised.settings.dependence == "outcomes":
        used += _outcome_columns(layout, recognised)
    mapping = {name: found[name][0] for name in used if len(found[name]) == 1}
    tied = [name for name in dict.fromkeys(used) if len(found[name]) > 1]
    faults = [
        *(tie(sheet, name, found[name]) for name in tied if name in {*needed, *_NEVER_PASSED_OVER}),
        *_named_in_vain(layout, recognised, used),
        *_used_twice(sheet, mapping),
    ]
    if faults:
        raise InputError(faults)
    return mapping


def _named_in_vain(layout: Layout, recognised: RecognisedSheet, used: list[str]) -> Iterator[Fault]:
    kind, settings = KIND_OF[layout], recognised.settings
    allowed = {*used, *layout.names, *_OF_ANY_TABLE, *may_be_named(settings, kind is REPORTED)}
    for name in sorted(settings.columns.keys() - allowed):
        if not names_a_judgement(name):
            problem = f"columns.{name} is set, but a table of {kind.label} has no such column."
            yield Fault(recognised.sheet.place, problem, "Remove it, or set type to the type of table you mean.")


def _used_twice(sheet: Sheet, mapping: dict[str, Choice]) -> Iterator[Fault]:
    for arm in ARMS:
        places = [choice.index for name, choice in mapping.items() if name.endswith(arm)]
        if twice := [place for place in places if places.count(place) > 1]:
            problem = f"the column {sheet.names[twice[0]]} would stand for two numbers of the {arm} arm."
            yield Fault(sheet.place, problem, "Give each its own header in columns.")


def _outcome_columns(layout: Layout, recognised: RecognisedSheet) -> list[str]:
    place, found = recognised.sheet.place, recognised.found
    if not row_a_study(layout):
        problem = "dependence: outcomes needs a row for each study and outcome, with any two arms side by side."
        raise InputError([Fault(place, problem, "Lay the table out so, or pool each outcome alone, with by.")])
    if "outcome" not in found:
        remedy = "Add it, or say which it is, as in columns: {outcome: HEADER}."
        raise InputError([Fault(place, "dependence: outcomes needs the column outcome.", remedy)])
    used = [name for name in OUTCOME_COLUMNS if name in found]
    if ties := [tie(recognised.sheet, name, found[name]) for name in used if len(found[name]) > 1]:
        raise InputError(ties)
    return used


def tie(sheet: Sheet, name: str, choices: list[Choice]) -> Fault:
    headers = [sheet.names[choice.index] for choice in choices]
    problem = f"{name} could be the column {' or '.join(headers)}."
    return Fault(sheet.place, problem, f"Say which, with columns: {{{name}: HEADER}}.")
