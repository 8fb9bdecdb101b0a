"""Why a study has several rows: namesakes, outcomes, arms with one control, copies, or dependent estimates."""

from collections.abc import Sequence

import numpy as np

from workflow_lib.core.kinds.one_arm import MEAN, PROPORTION, RATE
from workflow_lib.core.measures import MEASURES
from workflow_lib.core.numerics.groups import Bools
from workflow_lib.extraction.inference.columns import Column, Shape, mostly, some
from workflow_lib.extraction.inference.joint_outcomes import (
    JOINT_MODEL_POSSIBLE,
    can_be_joined,
    joined,
    settle_sampling_correlation,
)
from workflow_lib.extraction.inference.outcomes import lists_outcomes, lists_tests
from workflow_lib.extraction.inference.questions import PICK_LABELS, NothingPicked, Settings
from workflow_lib.extraction.inference.rows import Rows
from workflow_lib.extraction.inference.studies import (
    grouped,
    identifies_papers,
    identifies_studies,
    is_recognised,
    names_studies,
    year_column,
)
from workflow_lib.extraction.reading import header_words as known

# A column explains the repeats, at least in part, if it removes this share of them.
EXPLAINS = 0.4
# A column of outcomes with more labels than this, and than half the rows, names scales rather than analyses.
FEW_LABELS = 12
# Labels that fewer studies share on average are each study's own.
SHARED_BY = 1.5
# In a table of several analyses, at least this share of the rows repeat a study.
MANY_REPEATS = 0.2
MOST_OFFERED = 3

_CLUSTERED = {"dependence": "clustered"}
_SIZES = ("n", "n_treated", "n_control")
_SEXES = r"(?i)^(m|f|w|men|women|males?|females?|boys|girls)$"
_WHOLE = r"(?i)\b(all|both|overall|total|pooled|combined|national|nationwide|multi\w*)\b"
_SAMPLES = r"(?i)^(study|exp|experiment|sample|cohort|discovery|validation|replication|training|derivation)\b"
_TIMES = {"time", "visit", "followup", "fu", "day", "days", "week", "weeks", "month", "months"}


def settle_namesakes(rows: Rows) -> None:
    """Years, study numbers and DOIs tell studies apart, and so do men and women who are reported apart."""
    year = year_column(rows.columns)
    ids = (*filter(identifies_studies, rows.columns), *filter(identifies_papers, rows.columns))
    for column in (*([year] if year else []), *ids):
        if column not in rows.study and rows.repeats(column).sum() < rows.repeats().sum():
            rows.draft.set(rows.with_study(column))
    for column in rows.labels:
        if _parts_the_sexes(rows, column):
            rows.draft.set(rows.with_study(column))


def _parts_the_sexes(rows: Rows, column: Column) -> bool:
    """A study has a row for men and one for women, and no other."""
    studies = rows.studies()
    repeated = np.isin(studies, studies[rows.repeats()])
    return bool(repeated.any() and column.cells.matches(_SEXES)[repeated].all() and not rows.repeats(column).any())


def _sizes(rows: Rows) -> list[Column]:
    return [own for name, own in rows.reading.columns.items() if name in _SIZES]


def _repeats_its_sizes(rows: Rows) -> bool:
    sizes = _sizes(rows)
    return bool(sizes) and bool(rows.repeats(*sizes).any())


def settle_repeats(rows: Rows, several_rows: bool) -> None:
    """`rows` are those of which a study should have one: all, or its control arms, or its reference categories."""
    settle_namesakes(rows)
    while rows.repeats().any() and "dependence" not in rows.draft.settings:
        copies = rows.repeats(*rows.reading.columns.values())
        if several_rows or not (copies == rows.repeats()).all():
            if not _explain(rows, several_rows):
                return
            rows = rows.selected()
        elif _drops_copies(rows, copies):
            return
        else:
            rows.draft.set(_CLUSTERED)


def _drops_copies(rows: Rows, copies: Bools) -> bool:
    studies = rows.studies()
    options = ["yes: leave out each later copy", "no: they are different estimates of one study"]
    text = "Some studies are given twice, with the same numbers. Are these copies?"
    if rows.draft.ask(text, options, rows.shown([], np.isin(studies, studies[copies]))):
        return False
    rows.draft.set(rows.exclusion(copies, "a copy of an earlier row"))
    return True


def _explain(rows: Rows, several_rows: bool) -> bool:
    """Take one step towards a row for each study. False if there is none to take."""
    draft, repeats = rows.draft, rows.repeats().sum()
    labels = [column for column in rows.labels if column.name not in draft.settings.get("subgroups", ())]
    left = {column: rows.repeats(column).sum() for column in labels if _labels_every_row(column)}
    helping = sorted(
        (one for one in left if left[one] <= (1 - EXPLAINS) * repeats or (left[one] < repeats and _is_outcome(one))),
        key=lambda column: (left[column], column.shape is not Shape.TEXT, len(column.labels)),
    )
    if not several_rows and _share_a_control(rows) and not any(map(_holds_outcomes, helping)):
        draft.set({"dependence": "shared_control"}, "a study's rows repeat its control arm")
        return True
    ids = [column for column in helping if names_studies(column) and not left[column]]
    if ids and rows.reading.doses and not any(map(_names_analyses, helping)):
        draft.set(rows.with_study(ids[0]))
        return True
    grouping = [column for column in helping if _could_split(rows, column)]
    named = [column for column in helping if _names_analyses(column) and (column in grouping or _has_few(column))]
    named += [column for column in grouping if lists_tests(column, rows)]
    crossed = [column for column in grouping if not left[column] and _same_people(rows, column)]
    # A code and its label sort the rows alike.
    crossed = list({grouped([column], len(rows)).tobytes(): column for column in reversed(crossed)}.values())
    sure_of_study = is_recognised(rows.study[0]) and not (rows.repeats() & ~_is_named(rows)).any()
    # One study that is given twice is no reason to split all the others.
    if repeats < MANY_REPEATS * len(rows):
        sure = [column for column in named if _is_outcome(column)]
        grouping = [column for column in grouping if column.shape is not Shape.NUMBER]
    else:
        sure = named or (crossed if len(crossed) == 1 else [])
    if sure and (sure_of_study or (_is_outcome(sure[0]) and not left[sure[0]])):
        if not several_rows and can_be_joined(rows, sure[0]):
            draft.notes.append(JOINT_MODEL_POSSIBLE)
        draft.set({"by": [sure[0].name]}, "a separate analysis for each value")
        return True
    # Standardised differences are made to be pooled across the scales that such a column lists.
    scales = [column for column in helping if _names_analyses(column) and rows.reading.measure != "SMD"]
    scales = [column for column in scales if len(column.labels) < len(rows) or column.shape is Shape.TEXT]
    if rows.reading.kind.counts_events or (rows.reading.measure and MEASURES[rows.reading.measure].scale.is_logarithm):
        # Ratios and counts under labels of their own are more often of different things.
        scales += [column for column in helping if column.shape is Shape.TEXT and not left[column]]
    stages = _TIMES | known.DOSES if rows.reading.is_single_arm else _TIMES
    times = [column for column in helping if column.says(stages) and not left[column]]
    offered = list(dict.fromkeys([*named, *grouping, *scales, *times]))[:MOST_OFFERED]
    if rows.by and not several_rows and sure_of_study and _was_asked(rows):
        offered = []
    if offered or (not several_rows and (not sure_of_study or _may_be_namesakes(rows) or _may_be_arms(rows))):
        return _ask(rows, offered, several_rows)
    if not several_rows:
        draft.set(_CLUSTERED, "a study has several estimates, and no column sorts them into analyses")
    return not several_rows


def _may_be_namesakes(rows: Rows) -> bool:
    """A few names come twice, each far from its fellow and with other totals. One paper's rows stand together."""
    studies, repeats = rows.studies(), rows.repeats()
    follows = np.append(False, studies[1:] == studies[:-1])
    return bool(repeats.mean() < MANY_REPEATS and not (follows.any() or _repeats_its_sizes(rows) or rows.by))


def _may_be_arms(rows: Rows) -> bool:
    """Single arms, of which most studies have several, may be meant to be compared."""
    several = mostly(np.bincount(rows.studies()) > 1)
    return several and rows.reading.kind in (MEAN, PROPORTION, RATE) and not _was_asked(rows)


def _was_asked(rows: Rows) -> bool:
    asked = {(question.about, question.text) for question in rows.draft.interview.answers}
    return (rows.draft.place, _question(rows)) in asked


def _question(rows: Rows) -> str:
    return f"Names repeat in {rows.study[0].name}. What are the rows of one name?"


def _names_analyses(column: Column) -> bool:
    if lists_outcomes(column) or (column.shape is Shape.TEXT and known.names_exposures(column.name)):
        return True
    is_id = column.says({"id"}) and not (column.shape is Shape.TEXT and column.says({"analysis"}))
    return column.says(known.OUTCOMES | known.TREATMENTS | {"followup"}) and not (column.says(known.SIZES) or is_id)


def _holds_outcomes(column: Column) -> bool:
    return known.names_outcomes(column.name) or lists_outcomes(column)


def _is_outcome(column: Column) -> bool:
    return column.shape is Shape.TEXT and _holds_outcomes(column)


def _labels_every_row(column: Column) -> bool:
    """Blanks may stand for the label above them, where each label is typed once."""
    typed_once = column.filled[0] and (~column.cells.blank).sum() == len(column.labels) == column.filled.sum()
    return bool(column.filled.all() or (typed_once and not (column.is_number and column.says(known.DESCRIPTIVE))))


def _could_split(rows: Rows, column: Column) -> bool:
    """Its labels are shared between studies, and are not many numbers, as a count of a study's rows is."""
    if column.shape is Shape.NUMBER and column.says({"id"}):
        return False
    if column.shape is Shape.NUMBER and len(column.labels) > FEW_LABELS:
        return _names_analyses(column) and rows.studies_a_label(column) >= SHARED_BY
    return len(column.labels) == 2 or rows.studies_a_label(column) >= SHARED_BY


def _has_few(column: Column) -> bool:
    """Few outcomes are worth an analysis each, even if no other study shares them. A study's own times are not."""
    is_few = len(column.labels) <= min(FEW_LABELS, len(column.cells) - 1)
    return is_few and column.shape is Shape.TEXT and not column.says(_TIMES | {"timepoint"})


def _share_a_control(rows: Rows) -> bool:
    control = [column for name, column in rows.reading.columns.items() if name.endswith("_control")]
    return len(control) > 1 and not rows.reading.is_reported and bool((rows.repeats(*control) == rows.repeats()).all())


def _same_people(rows: Rows, column: Column) -> bool:
    """A study's rows have the same totals. Without totals, nothing says that the labels are of different people."""
    sizes = _sizes(rows) or [own for own in rows.unused if own.is_count and {*own.words} <= known.SIZES and own.words]
    if column.shape is not Shape.TEXT or column.cells.mostly(_SAMPLES):
        return False
    if sizes:
        return mostly(rows.repeats(*sizes)[rows.repeats()])
    if column.cells.matches(_WHOLE).any():  # The others are then its subgroups.
        return False
    return not (
        column.says(known.MODERATORS | known.DESCRIPTIVE | known.PLACES | known.CATEGORIES | _TIMES)
        or column.cells.mostly(_SEXES)
    )


def _is_named(rows: Rows) -> Bools:
    """A blank stands for the name above it, but rows named `NA` need not be one study."""
    return np.asarray(rows.study[0].filled | rows.study[0].cells.blank)


def _ask(rows: Rows, offered: Sequence[Column], several_rows: bool) -> bool:
    """False if the user turns every option down, and picks nothing."""
    options: dict[str, Settings] = {}
    for column in offered:
        options[f"separate analyses, by {column.name} ({some(column.labels)})"] = {"by": [column.name]}
    for column in offered:
        options[f"separate studies, told apart by {column.name}"] = rows.with_study(column)
    if not several_rows:
        options["several estimates of one study, to be pooled together"] = _CLUSTERED
        options |= _other_options(rows, offered[0]) if offered else {}
    if not offered:
        options["separate studies, each named by its row"] = {"columns": {"study": ["row number"]}}
    studies = rows.studies()
    cells = rows.shown(offered, np.isin(studies, studies[rows.repeats()]))
    others = [column for column in rows.unused if len(column.labels) > 1 and rows.varies(column, studies)]
    texts = [*options, *([PICK_LABELS] if others else [])]
    answer = texts[rows.draft.ask(_question(rows), texts, cells)]
    try:
        rows.draft.set(options[answer] if answer in options else _picked(rows, others))
    except NothingPicked:
        return False
    settle_sampling_correlation(rows)
    return True


def _picked(rows: Rows, columns: Sequence[Column]) -> Settings:
    picker = rows.draft.picker
    column = picker.column("Which column tells the rows of one name apart?", columns)
    options: dict[str, Settings] = {
        "separate analyses": {"by": [column.name]},
        "separate studies": rows.with_study(column),
    }
    options |= {f"alternatives: keep {label}": {"select": {column.name: [label]}} for label in column.labels}
    return picker.pick(f"What are the rows that differ in {column.name}?", options)


def _other_options(rows: Rows, column: Column) -> dict[str, Settings]:
    """To keep a label that each study has just once, as it may have `Overall` beside its subgroups; or to model all."""
    studies, cells = rows.studies(), column.cells.to_numpy()
    of_all = [label for label in column.labels[:FEW_LABELS] if (np.bincount(studies, cells == label) == 1).all()]
    options: dict[str, Settings] = {
        f"alternatives: keep those whose {column.name} is {label}": {"select": {column.name: [label]}}
        for label in of_all[:MOST_OFFERED]
    }
    if can_be_joined(rows, column):
        options[f"several outcomes or times, named by {column.name}, in one multivariate model"] = joined(column)
    return options
