"""The report of results that are in memory."""

from collections.abc import Iterator
from datetime import date
from pathlib import Path
from tempfile import TemporaryDirectory

import pandas as pd

from workflow_lib.core.digests import versions
from workflow_lib.core.results import Results
from workflow_lib.figures import stage
from workflow_lib.pipeline.drawing import chosen_analyses
from workflow_lib.report.html import ReportContent, report


def report_of(results: Results) -> str:
    with TemporaryDirectory() as folder:
        content = ReportContent(
            title=results.settings.title or results.name,
            datasets=[results],
            figures=pd.DataFrame(_saved_figures(results, Path(folder))),
            tables=results.tables,
            provenance={"Date": date.today().isoformat(), **versions()},
            in_folder=False,
        )
        return report(content)


def _saved_figures(results: Results, folder: Path) -> Iterator[dict[str, str]]:
    """The report embeds its figures from files."""
    chosen = chosen_analyses(results.name, results.settings.figures, results.analyses)
    figures = ((one.analyses[0], drawn) for one in results.each(chosen) for drawn in stage.draw(one))
    for number, (analysis, drawn) in enumerate(figures):
        path = folder / f"{number}.svg"
        path.write_bytes(drawn.file("svg"))
        yield {
            "dataset": results.name,
            "analysis": analysis,
            "name": drawn.name,
            "title": drawn.title,
            "caption": drawn.caption,
            "path": str(path),
        }
