"""The figures job: choose the analyses, and redraw those whose numbers changed."""

import json
from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from workflow_lib.config.figures import FigureSettings
from workflow_lib.core import wording
from workflow_lib.core.faults import Fault, InputError, suggest
from workflow_lib.core.file_names import file_names, room_for_analysis, room_for_figure
from workflow_lib.core.remarks import Weight
from workflow_lib.core.results import Results
from workflow_lib.figures.labels import asks_for_font
from workflow_lib.pipeline import new_fonts
from workflow_lib.pipeline.folder import FINGERPRINTS, Draft, is_unchanged, rewrite
from workflow_lib.pipeline.gathering import results_of
from workflow_lib.pipeline.job import Job
from workflow_lib.pipeline.rendering import Figures, render_analyses
from workflow_lib.pipeline.reuse import fingerprints, record, unchanged_analyses
from workflow_lib.pipeline.running import progress
from workflow_lib.pipeline.store import parquet, read_file

INDEX, WARNINGS = "index.json", "warnings.txt"
# A warning names no more figures than this.
_MOST_NAMED = 3
_NOT_DRAWN = ("changes", "shifts", "warnings", "columns")


def draw(job: Job) -> None:
    known = list(read_file(job.input("analyses"))["analysis"])
    chosen = chosen_analyses(job.name, job.settings.figures, known)
    with rewrite(job.folder) as draft:
        draft.adopt(_indexed_files(job.folder))
        index: dict[str, Any] = {}
        if chosen:
            results, places = _drawable(results_of(job, chosen)), _places(job.folder.name, known)
            marks = fingerprints(job.recipe.method, job.settings, chosen, results.tables | {"": results.rows})
            unchanged = [] if new_fonts.has_new_fonts(job.folder) else unchanged_analyses(job.folder, marks)
            index = _keep(draft, {name: places[name] for name in unchanged})
            draft.add(f"{FINGERPRINTS}.parquet", parquet(record(marks, index)))
            touched = list(results.each([name for name in chosen if name not in index]))
            for done, figures in enumerate(render_analyses(touched), start=1):
                name = figures.analysis
                index[name] = {"fingerprint": marks[name], **_add(draft, figures, places[name])}
                if done % 10 == 0:
                    progress(f"{job.name}: drew {done} of {len(touched)} analyses")
        draft.add(INDEX, json.dumps({name: index[name] for name in chosen}, indent=1).encode())
        if lines := list(_warnings(job.name, {name: index[name] for name in chosen})):
            draft.add(WARNINGS, "".join(lines).encode())
        if any(map(asks_for_font, lines)):
            draft.add(new_fonts.NOTE, new_fonts.note_of_fonts())


def _warnings(dataset: str, index: dict[str, Any]) -> Iterator[str]:
    """A line for each warning, with the figures that it concerns."""
    concerned = defaultdict(list)
    for entry in index.values():
        for name, message in entry["warnings"]:
            concerned[message].append(entry["folder"] + name)
    for message, names in concerned.items():
        more = [f"{len(names) - _MOST_NAMED} more"] if len(names) > _MOST_NAMED else []
        yield f"Figures of {dataset} ({wording.listed([*names[:_MOST_NAMED], *more])}): {message}\n"


def _places(dataset_folder: str, analyses: list[str]) -> dict[str, str]:
    """Each analysis's folder. The files beside them take part in the naming, so that none gets their names."""
    folders = file_names([*analyses, f"\0{INDEX}", f"\0{WARNINGS}"], room_for_analysis(dataset_folder))
    return {name: f"{folders[name]}/" if name else "" for name in analyses}


def _keep(draft: Draft, places: dict[str, str]) -> dict[str, Any]:
    """Keep the figures of these analyses where they are whole and in the right folder. Returns their entries."""
    if not places or not is_unchanged(draft.folder / INDEX, draft.before[INDEX]):
        return {}
    kept = {}
    for name, entry in read_index(draft.folder).items():
        files = [file for figure in entry["figures"] for file in figure["files"].values()]
        if entry["folder"] == places.get(name) and draft.keep(files):
            kept[name] = entry
    return kept


def read_index(folder: Path) -> dict[str, Any]:
    """For each analysis that was drawn, its figures: name, title, caption, and a file for each format.

    Its `warnings` are pairs of a figure's name and a message.
    """
    return json.loads((folder / INDEX).read_bytes())


def _indexed_files(folder: Path) -> Iterator[str]:
    """The figures that the last job drew, as far as its index can still be read."""
    with suppress(OSError, ValueError, LookupError, TypeError, AttributeError):
        for entry in read_index(folder).values():
            for figure in entry["figures"]:
                files = figure["files"].values()
                yield from (file for file in files if (folder / file).resolve().is_relative_to(folder.resolve()))


def chosen_analyses(dataset: str, settings: FigureSettings, known: list[str]) -> list[str]:
    """The analyses that get figures, and a place in the manuscript."""
    names = set(known)
    place = f"config/config.yaml, datasets.{dataset}.figures.analyses"
    if unknown := [name for name in settings.analyses if name not in names]:
        raise InputError(Fault(place, f"there is no analysis {name}.", suggest(name, known[:200])) for name in unknown)
    return list(dict.fromkeys([*known[: settings.max_analyses], *settings.analyses]))


def _drawable(results: Results) -> Results:
    """Versions are drawn only where the estimate has moved, so that taking a snapshot redraws nothing else."""
    tables = {name: frame for name, frame in results.tables.items() if name not in _NOT_DRAWN}
    tables["remarks"] = tables["remarks"][tables["remarks"]["weight"] != Weight.WARNING.value]
    with suppress(KeyError):
        versions = tables["versions"]
        moved = (
            versions["effect"]
            .round(9)
            .groupby([versions[key] for key in ("analysis", "model", "term")])
            .transform("nunique")
            > 1
        )
        tables["versions"] = versions[versions["analysis"].isin(versions["analysis"][moved])]
    return replace(results, tables=tables)


def _add(draft: Draft, figures: Figures, place: str) -> dict[str, Any]:
    """Add one analysis's files to the draft. Returns its entry in the index."""
    stems = file_names([figure.name for figure in figures.rendered], room_for_figure(draft.folder.name, place))
    listed, warnings = [], list(figures.cautions)
    for figure in figures.rendered:
        paths = {form: f"{place}{stems[figure.name]}.{form}" for form in figure.files}
        for form, path in paths.items():
            draft.add(path, figure.files[form])
        listed.append({"name": figure.name, "title": figure.title, "caption": figure.caption, "files": paths})
        warnings += ((figure.name, text) for text in figure.warnings)
    return {"folder": place, "figures": listed, "warnings": warnings}
