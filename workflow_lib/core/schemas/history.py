"""The tables that compare a review with its snapshots."""

from workflow_lib.core.schemas import shared
from workflow_lib.core.schemas.table import Table, flag, number, prefixed, text

_K = shared.K.meaning_here("The number of studies")
_PER = text("per", "What a slope is per")
_COMPARED = (
    _K,
    shared.ESTIMATE,
    shared.EFFECT,
    *shared.INTERVAL,
    text("test", "The test"),
    shared.STATUS,
    _PER,
    flag("intercept", "Whether the term is a meta-regression's intercept"),
    text(
        "conclusion",
        "Where the interval lies",
        ("below no effect", "includes no effect", "above no effect", "estimated", "not estimable"),
    ),
)
_SIDES = {"old_": "in the snapshot", "new_": "now"}

TABLES = (
    Table(
        "changes",
        *shared.OF_ANALYSIS,
        shared.STUDY,
        text(
            "change",
            "What happened",
            ("added", "removed", "edited", "reread", "excluded", "converted", "renamed", "settings"),
        ),
        text("column", "The column or config key"),
        text("old", "Its value in the snapshot"),
        text("new", "Its value now"),
        about="What has changed in the data and the settings since a snapshot.",
        row="a change",
        always_written=True,
    ),
    Table(
        "shifts",
        *shared.OF_MODEL,
        shared.TERM,
        shared.MEASURE,
        prefixed("old_", shared.MEASURE, _SIDES["old_"]),
        *(prefixed(prefix, column, when) for column in _COMPARED for prefix, when in _SIDES.items()),
        number("shift", "The change in `estimate`; empty if the scale has changed"),
        number("new_studies", "The part of it that comes from added studies, and from rows added to a study"),
        number("corrections", "The part from edits, exclusions and removals"),
        number("settings", "The part from changed settings"),
        number("software", "The part from a change in Poolwise or its libraries"),
        flag("primary", "Whether this is a pooled effect of the analysis's first model without moderators"),
        flag("conclusion_changed", "Whether the two conclusions differ"),
        flag("test_switched", "Whether the two tests differ"),
        number("important_below", "The smallest important effect below no effect, as printed"),
        number("important_above", "The same above it"),
        text("size_change", "How the size of the effect has changed, if by enough to matter"),
        flag("matters", "Whether this shift is one for which `diff --exit-code` gives 3"),
        shared.NOTE,
        shared.PRINT_AS,
        text("against", "In a network, the reference treatment"),
        text("replaces", "The model that gave the finding before, if this one has taken its place"),
        about="How far each estimate has moved since a snapshot, and why.",
        row="a term of a model",
    ),
    Table(
        "versions",
        *shared.OF_ANALYSIS,
        text("version", "The snapshot's name, or `current`"),
        shared.MODEL,
        shared.TERM,
        shared.MEASURE,
        _K,
        shared.EFFECT,
        *shared.INTERVAL,
        _PER,
        text("rating", "The author's rating of certainty in that version, as JSON"),
        about="Each estimate in every snapshot, and now.",
        row="a term in one version",
    ),
)
