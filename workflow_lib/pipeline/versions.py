"""The review as it stands, in the form that history records and compares."""

from pathlib import Path

from workflow_lib.config.review import Dataset
from workflow_lib.core.digests import numerical_code
from workflow_lib.core.schemas import arrange
from workflow_lib.core.tables import stack
from workflow_lib.history.reading import Version, is_rescaled
from workflow_lib.pipeline import stages
from workflow_lib.pipeline.data_files import recorded_hash
from workflow_lib.pipeline.recipes import Recipes
from workflow_lib.pipeline.store import read_file, read_table, read_tables


def current_version(name: str, settings: Dataset, extraction: Path, effects: Path, models: list[Path]) -> Version:
    """One dataset, from its extraction folder, its file of effects, and the models' folder of each shard."""
    fitted = stack(read_table(folder, "summary") for folder in models)
    summary = stages.output_summary(name, settings, read_file(effects), fitted)
    rows = read_table(extraction, "rows")
    rescaled = is_rescaled(read_tables(extraction, without="rows").get("columns", stack([])), rows.columns)
    return Version(settings, rows, arrange("summary", summary), numerical_code(), recorded_hash(extraction), rescaled)


def current_versions(recipes: Recipes) -> dict[str, Version]:
    """Every dataset of a review whose results are in its own folder, and up to date."""
    results = recipes.directory / "results"
    return {
        name: current_version(
            name,
            recipes.settings(dataset),
            results / "extraction" / dataset,
            results / "effects" / dataset / "rows.parquet",
            [results / "models" / part for part in recipes.parts(dataset)],
        )
        for dataset, name in recipes.datasets.items()
    }
