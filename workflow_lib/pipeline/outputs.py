"""The jobs that write what people read."""

import platform
from collections.abc import Iterator
from datetime import date
from itertools import chain
from pathlib import Path
from typing import Any

import pandas as pd

from workflow_lib.core.digests import numerical_code, versions
from workflow_lib.core.schemas import arrange_all
from workflow_lib.core.tables import Tables, stack
from workflow_lib.history.accounts import Account, crossings_since, last_update
from workflow_lib.history.catalogue import Snapshot, baseline, snapshots
from workflow_lib.history.comparison import compare_dataset, versions_table
from workflow_lib.history.reading import read_version
from workflow_lib.history.sentences import MOST_SENTENCES
from workflow_lib.pipeline import stages, store
from workflow_lib.pipeline.data_files import recorded_hash
from workflow_lib.pipeline.drawing import read_index
from workflow_lib.pipeline.folder import rewrite
from workflow_lib.pipeline.gathering import pieces, review_results
from workflow_lib.pipeline.headline import READS, headline
from workflow_lib.pipeline.job import Job
from workflow_lib.pipeline.table_files import write_pieces
from workflow_lib.pipeline.versions import current_version


def compare(job: Job) -> None:
    history = snapshots(job.directory)
    now = current_version(job.name, job.settings, job.input("extraction"), job.input("rows"), job.inputs["models"])
    against = baseline(history, job.review.compare_with)
    tables = compare_dataset(read_version(against, job.name) if against else None, now)
    store.write_tables(job.folder, tables | {"versions": versions_table(history, job.name, now)})


def write_tables(job: Job) -> None:
    against = baseline(snapshots(job.directory), job.review.compare_with)
    with rewrite(job.folder) as draft:
        filled = write_pieces(draft, chain(pieces(job), _dropped_datasets(job, against)))
        tables = {
            name: pd.read_parquet(draft.path(f"{name}.parquet"), columns=READS[name]) for name in filled & {*READS}
        }
        crossings = crossings_since(against, tables.get("information_size", pd.DataFrame())) if against else []
        draft.add("summary.txt", headline(tables, against.name if against else None, crossings).encode())


def write_report(job: Job) -> None:
    from workflow_lib.report.html import ReportContent, report
    from workflow_lib.report.versions import Recorded, Update
    from workflow_lib.report.workbook import workbook

    tables = store.read_output_tables(job.input("tables"))
    history = snapshots(job.directory)
    against = baseline(history, job.review.compare_with)
    since, last = _accounts(history, against, tables) if against else ([], None)
    content = ReportContent(
        title=job.review.title,
        datasets=review_results(job, tables),
        figures=stack(map(_figure_index, job.review.datasets, job.inputs["figures"])),
        tables=tables,
        compared_with=against.name if against else None,
        change_sentences=since,
        provenance=_provenance(job),
        versions=[Recorded.of(snapshot.name, snapshot.manifest) for snapshot in history],
        last_update=Update(last.old, last.new, _in_brief(last)) if last else None,
    )
    with rewrite(job.folder) as draft:
        draft.add("../report.html", report(content).encode())
        draft.add("../tables.xlsx", workbook(tables, content.summary))
        # The overview of one outcome would only repeat a line of its forest plot.
        if content.overview and len(content.overview.outcomes) > 1:
            for page in content.overview.pages(content.datasets[0].settings.figures):
                for form in page.settings.formats:
                    draft.add(f"{page.name}.{form}", page.file(form))


def _accounts(history: list[Snapshot], against: Snapshot, tables: Tables) -> tuple[list[str], Account | None]:
    """What has changed since a snapshot and, if nothing has, the update that led to it."""
    crossings = crossings_since(against, tables.get("information_size", pd.DataFrame()))
    since = Account(against.name, "current", tables, crossings)
    return since.sentences(), last_update(history, against) if since.is_empty else None


def _in_brief(account: Account) -> list[str]:
    """The tables of an earlier update are not among the results, so the command is named in their place."""
    lines = account.sentences(most=None)
    if len(lines) <= MOST_SENTENCES:
        return lines
    return [*lines[:MOST_SENTENCES], f"For the rest, run: poolwise diff DIR {account.old} {account.new}"]


def _dropped_datasets(job: Job, against: Snapshot | None) -> Iterator[Tables]:
    """What became of datasets that the snapshot has and the config no longer does."""
    if against is None:
        return
    for name in against.datasets:
        if name not in job.review.datasets:
            yield arrange_all(stages.side_tables(name, compare_dataset(read_version(against, name), None)))


def _figure_index(dataset: str, folder: Path) -> pd.DataFrame:
    def embedded(files: dict[str, str]) -> str:
        return str(folder / (files.get("svg") or files.get("png") or next(iter(files.values()))))

    def caption(figure: dict[str, Any], entry: dict[str, Any]) -> str:
        warnings = [f"Warning: {message}" for name, message in entry["warnings"] if name == figure["name"]]
        return " ".join([figure["caption"], *warnings])

    records = [
        (dataset, analysis, figure["name"], figure["title"], caption(figure, entry), embedded(figure["files"]))
        for analysis, entry in read_index(folder).items()
        for figure in entry["figures"]
        if figure["files"]
    ]
    return pd.DataFrame(records, columns=["dataset", "analysis", "name", "title", "caption", "path"])


def _provenance(job: Job) -> dict[str, str]:
    extracted = zip(job.review.datasets.values(), job.inputs["extraction"], strict=True)
    data = {f"{settings.data} (SHA-256)": recorded_hash(folder) for settings, folder in extracted}
    software = {**versions(), "Python": platform.python_version(), "Code (hash)": numerical_code()}
    return {"Date": date.today().isoformat(), **software, **data}
