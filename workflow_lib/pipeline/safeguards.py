"""What Poolwise adds to Snakemake's own behaviour, so that no result is stale or lost.

Snakemake has no hook for these that also runs in a `module`, so they wrap methods of the one workflow object. This is
the only file that does, and tests/pipeline has a test for each. A Snakemake that lacks one of them, or that does not
call it, is refused.
"""

import re
import sys
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

from snakemake.exceptions import WorkflowError
from snakemake.logging import logger

from workflow_lib.core.digests import versions
from workflow_lib.locations import workflow_root
from workflow_lib.pipeline import out_of_date
from workflow_lib.pipeline.folder import DONE, forget_fingerprints, is_made_from, listing, users_files
from workflow_lib.pipeline.lock import hold_lock
from workflow_lib.pipeline.recipes import Recipes

TESTED_SNAKEMAKE = "9.27"

_IN_A_PART = re.compile(r"results/(?P<folder>[^/]+/(?P<name>[^/@]+)(@[^/]+)?)(/(?P<file>.+))?")


class PoolwiseError(WorkflowError):
    """A failure that is already worded for the user. Snakemake would print its frames, so it shows none."""

    __traceback__ = property(lambda self: None, lambda self, frames: None)


def failure(message: str) -> PoolwiseError:
    """The exception shows the message in Snakemake's own output, and the record takes it to `poolwise run`."""
    logger.info("Poolwise cannot go on:", extra={"failure": message})
    return PoolwiseError(message)


def safeguard(workflow: Any, recipes: Recipes, check_files: Callable[[], None]) -> None:
    _require(workflow, "_prepare_dag", "execute")
    checked = threading.Event()
    prepare_dag, execute = workflow._prepare_dag, workflow.execute
    is_module, earlier_default = workflow.modifier.parent_modifier is not None, workflow.default_target

    def prepare_guarded_dag(*arguments: Any, **keywords: Any) -> None:
        if is_module and earlier_default is None:
            _yield_default_target(workflow)
        if workflow.is_main_process:
            check_files()
        prepare_dag(*arguments, **keywords)
        _require(workflow.persistence, "backup_output", "restore_output", "has_metadata")
        _require(workflow.persistence, "_serialize_param_pandas", "_serialize_param_builtin")
        _require(workflow.dag, "update_needrun", "forcerules", "forcefiles", "clean")
        _keep_outputs_without_copies(workflow)
        _compare_params_without_pandas(workflow.persistence)
        if workflow.is_main_process:
            _rerun_what_records_miss(workflow, recipes, checked.set)
            _spare_users_files(workflow.dag, recipes)

    def execute_checked(*arguments: Any, **keywords: Any) -> Any:
        outcome = execute(*arguments, **keywords)
        if workflow.is_main_process and not checked.is_set():
            raise _unsupported()
        return outcome

    def execute_in_turn(executor_plugin: Any, *arguments: Any, **keywords: Any) -> Any:
        if not workflow.is_main_process or executor_plugin.common_settings.dryrun_exec:
            return execute_checked(executor_plugin, *arguments, **keywords)
        hold_lock(recipes.directory)
        # Before the run as well as after it, because a run that is killed has no afterwards.
        old = out_of_date.update_notice(recipes)
        try:
            return execute_checked(executor_plugin, *arguments, **keywords)
        finally:
            if workflow.dag is not None and any(workflow.dag.needrun_jobs(exclude_finished=False)):
                old = out_of_date.update_notice(recipes.afresh())
            if old:
                logger.warning(out_of_date.sentence(old))

    workflow._prepare_dag, workflow.execute = prepare_guarded_dag, execute_in_turn


def _require(part: object, *names: str) -> None:
    if not set(names) <= set(dir(part)):
        raise _unsupported()


def _unsupported() -> PoolwiseError:
    return failure(
        f"With Snakemake {versions()['snakemake']}, Poolwise cannot make sure that the results are up to date.\n"
        f'Install a version that it was tested with: pip install "snakemake=={TESTED_SNAKEMAKE}.*"'
    )


def _folder_of(job: Any, recipes: Recipes) -> Path | None:
    inside = Path(job.output.done).parent.as_posix().rpartition("results/")[2]
    return recipes.results / inside if recipes.results else None


def _is_ours(rule: Any) -> bool:
    return _is_our_file(str(rule.snakefile))


@cache
def _is_our_file(snakefile: str) -> bool:
    path = Path(snakefile).resolve()
    return path == workflow_root() / "Snakefile" or path.parent == workflow_root() / "rules"


def _yield_default_target(workflow: Any) -> None:
    """The first rule of the workflow that uses ours as a module is its default target, even if it comes after ours."""
    theirs = [rule.name for rule in workflow.rules if not _is_ours(rule) and not rule.has_wildcards()]
    if theirs and _is_ours(workflow.get_rule(workflow.default_target)):
        workflow.default_target = theirs[0]


def _keep_outputs_without_copies(workflow: Any) -> None:
    """Snakemake copies an `update()` output before its job, and copies it back after a failure.

    A kill leaves the copy of a folder behind, which stops every later run, and copying back can fail on a full disk.
    Our jobs replace all their files or none (see folder.py), so they need no copy.
    """
    persistence = workflow.persistence
    back_up, restore = persistence.backup_output, persistence.restore_output
    our_rules = [rule for rule in workflow.rules if _is_ours(rule)]

    def is_ours(path: Path) -> bool:
        return any(rule.is_producer(path.as_posix()) for rule in our_rules)

    # After a failure Snakemake also removes a job's outputs from a storage, unless told to keep those of all jobs.
    if workflow.execution_settings is not None and len(our_rules) == len(workflow.rules):
        workflow.execution_settings.keep_incomplete = True
    persistence.backup_output = lambda path: None if is_ours(path) else back_up(path)
    persistence.restore_output = lambda path: path.exists() if is_ours(path) else restore(path)


def _compare_params_without_pandas(persistence: Any) -> None:
    """Snakemake imports pandas to ask whether a param is a data frame. None can be, until pandas is imported."""
    with_pandas = persistence._serialize_param_pandas
    persistence._serialize_param_pandas = lambda value: (
        with_pandas(value) if "pandas" in sys.modules else persistence._serialize_param_builtin(value)
    )


def _spare_users_files(dag: Any, recipes: Recipes) -> None:
    """`--delete-all-output` would remove a folder whole. From one that holds a user's files, it removes only ours."""
    clean = dag.clean

    async def clean_ours(only_temp: bool = False, dryrun: bool = False) -> None:
        for job in [job for job in dag.jobs if _is_ours(job.rule) and job.output.get("folder") and not only_temp]:
            folder = _folder_of(job, recipes)
            if folder and (theirs := users_files(folder)):
                logger.info(f"Keeping your own files in {job.output.folder}")
                spared = {Path(job.output.folder, name) for name in [Path(), *theirs]}
                job.output = [file for file in job.output if Path(file) not in spared]
                for name in [] if dryrun else listing(folder):
                    (folder / name).unlink(missing_ok=True)
        await clean(only_temp=only_temp, dryrun=dryrun)

    dag.clean = clean_ours


def _refuse_leftovers(dag: Any, recipes: Recipes) -> None:
    """No rule makes the old files of a dataset that has left the config, so Snakemake would take them for sources."""
    if recipes.results is None:
        return
    for file in [file for job in dag.jobs if not _is_ours(job.rule) for file in job.input]:
        found = _IN_A_PART.fullmatch(Path(file).as_posix())
        if not found or found["name"] in recipes.datasets or found["name"] in recipes.studies:
            continue
        written = listing(recipes.results / found["folder"])
        if written and found["file"] in (None, DONE, *written):
            raise failure(f"{file} is out of date: {found['name']} has left the config.\nMend the rule that reads it.")


def _rerun_what_records_miss(workflow: Any, recipes: Recipes, when_checked: Callable[[], None]) -> None:
    """Check the jobs that Snakemake finds up to date, and force those that are not.

    Snakemake trusts an output whose record is lost, one that was edited, and one that follows a failed job.
    """
    dag = workflow.dag
    decide, asked_rules, asked_files = dag.update_needrun, set(dag.forcerules), set(dag.forcefiles)
    will_run = workflow.executor_plugin is not None and not workflow.dryrun and not workflow.touch

    def is_staged(job: Any) -> bool:
        return _is_ours(job.rule) and job.output.get("done") is not None and not dag.finished(job)

    async def is_sound(job: Any) -> bool:
        if not all([await file.exists() for file in job.output]):
            return False
        # Snakemake would stop at the next job, for clock skew.
        if max([(await file.mtime()).local_or_storage() for file in job.output]) > time.time():
            return False
        folder = _folder_of(job, recipes)
        if folder is None:
            return workflow.persistence.has_metadata(job)
        return is_made_from(folder, str(job.params.recipe), note_times=will_run)

    def forget_forced_work() -> None:
        """What the user forces is computed anew, and so is all that follows it."""
        asked = [job for job in dag.jobs if job.rule in asked_rules or not asked_files.isdisjoint(job.output)]
        for job in dag.bfs(dag.depending, *asked):
            if is_staged(job) and (folder := _folder_of(job, recipes)):
                with suppress(OSError):
                    forget_fingerprints(folder)

    async def decide_and_check(*arguments: Any, **keywords: Any) -> None:
        _refuse_leftovers(dag, recipes)
        await decide(*arguments, **keywords)
        unsound = [job for job in dag.jobs if is_staged(job) and not dag.needrun(job) and not await is_sound(job)]
        if unsound:
            dag.forcefiles.update(job.output.done for job in unsound)
            await decide(*arguments, **keywords)
        if will_run:
            forget_forced_work()
        when_checked()

    dag.update_needrun = decide_and_check
