"""What the Snakefile calls: the review's config, and the running of a rule's function."""

import os
import shutil
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from snakemake.logging import logger
from snakemake.settings.types import SharedFSUsage
from snakemake.utils import update_config

from workflow_lib.config.load import CONFIG, check_review, missing_data, read_config
from workflow_lib.core.faults import InputError, suggest
from workflow_lib.pipeline import out_of_date, running, workers
from workflow_lib.pipeline.data_files import DataFile
from workflow_lib.pipeline.folder import is_intact, is_made_from, listing, users_files
from workflow_lib.pipeline.job import Job
from workflow_lib.pipeline.recipes import Recipes
from workflow_lib.pipeline.safeguards import failure, safeguard


def open_review(workflow: Any, config: Mapping[str, Any]) -> Recipes:
    """Check the config, and put the safeguards on the workflow."""
    directory = Path.cwd().resolve()
    storage = _storage_folder(workflow, directory)
    try:
        values, shown = _config_values(workflow, config)
        review = check_review(values, directory, shown, data_may_come=True)
    except InputError as error:
        is_a_run = workflow.is_main_process and not workflow.output_settings.dryrun
        if storage and is_a_run and (old := out_of_date.mark_everything(storage / "results")):
            logger.warning(out_of_date.sentence(old))
        raise failure(str(error)) from None
    recipes = Recipes(
        review,
        directory,
        storage / "results" if storage else None,
        lambda name: _data_file(workflow, name, directory, storage),
        SharedFSUsage.SOURCES in workflow.storage_settings.shared_fs_usage,
    )

    def check_files() -> None:
        """Only when all rules are known can it be told whether one of them makes a missing file."""
        files = {name: recipes.data(folder) for folder, name in recipes.datasets.items()}
        absent = [name for name, data in files.items() if not (data.is_made or data.in_storage)]
        try:
            if faults := missing_data(review, directory, shown, absent):
                raise InputError(faults)
            recipes.baseline  # noqa: B018 - It raises if a snapshot is damaged or unknown.
        except InputError as error:
            raise failure(str(error)) from None

    safeguard(workflow, recipes, check_files)
    return recipes


def job_runner(workflow: Any, recipes: Recipes) -> Callable[..., None]:
    def run_job(function: str, input: Any, output: Any, params: Any, log: Any, threads: int) -> None:
        """Call a function of workflow_lib.pipeline, named as `module.function`, on a rule's files."""
        folder = Path(output.done).absolute().parent
        names = recipes.studies if folder.parent.name.startswith("simulations") else recipes.datasets
        name = "" if folder.parent.name == "results" else names[folder.name.partition("@")[0]]
        inputs = {key: _paths(files) for key, files in input.items()}
        _fetch_whole_folders(workflow, output.done)
        if output.get("folder"):
            _fetch_users_files(recipes, folder)
        if workflow.is_main_process and workflow.dag_settings.allowed_rules:
            _refuse_old_inputs(recipes, [path for paths in inputs.values() for path in paths])
        job = Job(recipes.directory, recipes.review, inputs, folder, params.recipe, name)
        workers.use_cores((workflow.resource_settings.cores or 1) if workflow.is_main_process else threads)
        if problem := running.run(function, job, Path(log[0]), _place(recipes, folder, threads)):
            raise failure(problem)

    return run_job


def confirm(input: Any, output: Any) -> None:
    """Fail unless the output is one of the files that the rule of the input folder made."""
    folder, file = Path(input[0]), Path(output[0])
    made = [name for name in listing(folder) if name.endswith(file.suffix) and not name.startswith("_")]
    name = file.relative_to(folder).as_posix()
    if name not in made:
        remedy = suggest(name, made[:50]) if made else "See docs/outputs.md."
        raise failure(f"{file.as_posix()}: these data and settings give no such file.\n{remedy}")


def _place(recipes: Recipes, folder: Path, threads: int) -> workers.Place:
    """A job that shares out its analyses, as drawing does if it has several threads, stays in this process."""
    if "@" in folder.name or (folder.parent.name == "figures" and threads == 1):
        return workers.Place.ANYWHERE
    if folder.parent.name in ("models", "diagnostics") and recipes.has_costly_fits:
        return workers.Place.HERE if recipes.shares_its_analyses(folder.name) else workers.Place.ANYWHERE
    is_for_tables = folder.parts[-2:] == ("results", "tables")
    return workers.Place.ASIDE if is_for_tables else workers.Place.HERE


def _paths(files: str | list[str]) -> list[Path]:
    return [Path(file).absolute() for file in ([files] if isinstance(files, str) else files)]


def _config_values(workflow: Any, config: Mapping[str, Any]) -> tuple[dict[str, Any], str]:
    """A module's config, or `--configfile`, stands in place of the review's own; `--config` amends any of them."""
    if workflow.modifier.parent_modifier is not None and config:
        return dict(config), "the module's config"
    files = [Path(file) for file in workflow.overwrite_configfiles or [CONFIG]]
    values: dict[str, Any] = {}
    for file in files:
        update_config(values, read_config(file, file.as_posix()))
    update_config(values, dict(workflow.config_settings.config))
    if not workflow.overwrite_configfiles:
        # Snakemake shows these files in its report, and sends them to nodes that do not share the folder.
        workflow.configfiles.append(CONFIG)
    return values, files[-1].as_posix()


def _storage_folder(workflow: Any, directory: Path) -> Path | None:
    """The folder from which the rules' paths start; None if they lead to a storage that is no file system."""
    settings = workflow.storage_settings
    if settings.default_storage_provider is None:
        return directory
    return directory / (settings.default_storage_prefix or "") if settings.default_storage_provider == "fs" else None


def _data_file(workflow: Any, name: Path, directory: Path, storage: Path | None) -> DataFile:
    """With a default storage provider, a file that is in the review's folder and not in the storage is read there."""
    text, here = name.as_posix(), directory / name
    if workflow.storage_settings.default_storage_provider is None or name.is_absolute():
        return DataFile(text, here, is_made=any(rule.is_producer(text) for rule in workflow.rules))
    local_copy = workflow.modifier.path_modifier.apply_default_storage(text)
    is_made = any(rule.is_producer(os.fspath(local_copy)) for rule in workflow.rules)
    if storage and (is_made or (storage / name).is_file()):
        return DataFile(text, storage / name, is_made, in_storage=True)
    return DataFile(text, here, is_made, in_storage=is_made or not (storage or here.is_file()))


def _fetch_whole_folders(workflow: Any, done: str) -> None:
    """Snakemake takes a folder for fetched from storage even if it has fetched or removed single files of it."""
    if workflow.storage_settings.default_storage_provider is None:
        return
    for job in [job for job in workflow.dag.jobs if done in job.output]:
        for file in job.input:
            if file.is_storage and Path(file).is_dir() and not is_intact(Path(file)):
                file.storage_object.retrieve_object()


def _fetch_users_files(recipes: Recipes, folder: Path) -> None:
    """A folder in storage is replaced whole, so what the user put there must be in the job's copy of it."""
    if recipes.results is None or recipes.results == recipes.directory / "results":
        return
    stored = recipes.results / folder.as_posix().rpartition("/results/")[2]
    # Without a listing, an earlier job's files would pass for the user's.
    for name in users_files(stored) if listing(stored) else []:
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy2(stored / name, folder / name)


def _refuse_old_inputs(recipes: Recipes, inputs: list[Path]) -> None:
    """Under `--allowed-rules` Snakemake takes inputs as they are, and what is made from old ones would pass for new."""
    results = recipes.directory / "results"
    folders = {path if path.is_dir() else path.parent for path in inputs if path.is_relative_to(results)}
    for folder in sorted(folders):
        stage, _, part = folder.relative_to(results).as_posix().partition("/")
        if listing(folder) and not is_made_from(folder, str(recipes.of(stage.removesuffix("_shards"), part))):
            shown = folder.relative_to(recipes.directory).as_posix()
            raise failure(f"{shown} is out of date, and its rule may not run.\nLeave out --allowed-rules.")
