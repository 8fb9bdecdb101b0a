"""The manuscript's settings against the data. `check` and the manuscript's job both ask here."""

from collections.abc import Iterable, Iterator, Sequence

import pandas as pd

from workflow_lib.config.load import CONFIG
from workflow_lib.config.prisma import Prisma
from workflow_lib.config.review import Review
from workflow_lib.core.faults import Fault, suggest
from workflow_lib.core.wording import counted
from workflow_lib.extraction.files.text_column import folded

# A longer list of names is of no help in finding one.
_MOST_OFFERED = 50


def study_key(name: str) -> str:
    """Datasets name one study alike, but for case and spacing."""
    return folded(name)


def count_studies(names: Iterable[str], prisma: Prisma | None) -> int:
    groups = prisma.same_study if prisma else ()
    first_name = {study_key(name): study_key(group[0]) for group in groups for name in group}
    return len({first_name.get(key, key) for key in map(study_key, names)})


def manuscript_faults(review: Review, rows: Sequence[pd.DataFrame]) -> list[Fault]:
    """`rows` are those of every dataset."""
    faults = list(_unknown_columns(review.manuscript.characteristics or (), rows))
    if review.prisma and rows:
        faults += _prisma_faults(review.prisma, pd.concat([frame[["study", "excluded"]] for frame in rows]))
    return faults


def _unknown_columns(named: Sequence[str], rows: Sequence[pd.DataFrame]) -> Iterator[Fault]:
    known = dict.fromkeys(column for frame in rows for column in frame)
    for name in named:
        if name not in known:
            yield Fault(
                f"{CONFIG}, manuscript.characteristics", f"no dataset has a column {name}.", suggest(name, known)
            )


def _prisma_faults(prisma: Prisma, rows: pd.DataFrame) -> Iterator[Fault]:
    """A review may include studies that give no numbers, so only too many studies in the data are a fault."""
    names = list(rows["study"].unique())
    known = set(map(study_key, names))
    for name in (name for group in prisma.same_study for name in group if study_key(name) not in known):
        remedy = suggest(name, names[:_MOST_OFFERED])
        yield Fault(f"{CONFIG}, prisma.same_study", f"{name} is not a study in the data.", remedy)
    analysed = count_studies(rows.loc[rows["excluded"] == "", "study"].unique(), prisma)
    if analysed > prisma.studies:
        yield Fault(
            f"{CONFIG}, prisma.studies",
            f"the review includes {counted(prisma.studies, 'study', 'studies')}, but the data name {analysed:,}.",
            "If studies were added, update the counts. If one study has several names, spell them alike, "
            "or list them under prisma.same_study.",
        )
