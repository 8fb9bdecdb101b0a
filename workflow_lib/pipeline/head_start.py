"""Start workers before Snakemake is imported, if a run looks set to need them. A wrong guess costs only time."""

from collections.abc import Sequence
from contextlib import suppress

from workflow_lib.core.faults import InputError
from workflow_lib.pipeline import workers
from workflow_lib.pipeline.folder import is_made_from
from workflow_lib.pipeline.recipes import Recipes

# A small review has no work for more, and each holds some 200 MB. A large one starts the rest when it needs them.
MOST_WORKERS = 3

FOR_FITS = ("workflow_lib.pipeline.jobs", "workflow_lib.diagnostics.stage")
FOR_FIGURES = ("workflow_lib.pipeline.outputs", "workflow_lib.report.findings", "workflow_lib.figures.stage")
FOR_ALL = (*FOR_FITS, *FOR_FIGURES)


def start_if_needed(recipes: Recipes, cores: str, with_figures: bool) -> None:
    modules: list[str] = []
    # The run itself reports a file or a snapshot that cannot be read.
    with suppress(InputError, OSError):
        parts = [part for dataset in recipes.datasets for part in recipes.parts(dataset)]
        shared = parts if recipes.has_costly_fits else [part for part in parts if part not in recipes.datasets]
        if _any_to_make(recipes, "diagnostics", shared):
            modules += FOR_FITS
        if with_figures and _any_to_make(recipes, "figures", list(recipes.datasets)):
            modules += FOR_FIGURES
    if modules:
        start(cores, modules)


def start(cores: str, modules: Sequence[str]) -> None:
    """`cores` is a number or `all`, as on the command line."""
    from loky import cpu_count

    count = int(cores) if cores.isdecimal() else cpu_count()
    workers.start(min(count - 1, MOST_WORKERS), modules)


def _any_to_make(recipes: Recipes, stage: str, parts: list[str]) -> bool:
    folder = recipes.directory / "results" / stage
    return not all(is_made_from(folder / part, str(recipes.of(stage, part))) for part in parts)
