"""`poolwise run`: Snakemake with its detail in a log, and progress and results on the terminal."""

import sys
from collections.abc import Sequence
from pathlib import Path

from workflow_lib.cli.launch import find_a_cache, make, say_what_is_old, snakemake
from workflow_lib.config.load import load_review
from workflow_lib.config.review import Review
from workflow_lib.core.faults import Fault, InputError, suggest
from workflow_lib.locations import workflow_root
from workflow_lib.pipeline import head_start, out_of_date
from workflow_lib.pipeline.recipes import Recipes

# The rules of the Snakefile that stand for results, and the places in results/ that a run of each points to.
TARGETS = {
    "all": {"Tables": "tables", "Report": "report.html"},
    "tables": {"Tables": "tables"},
    "manuscript": {"Tables": "tables", "Manuscript": "manuscript/manuscript.docx"},
    "calibration": {"Tables": "tables"},
    "simulations": {"Simulations": "simulations"},
}
# These ask Snakemake a question. Its answer goes to the terminal, and nothing is made.
_QUESTIONS = (
    "-n",
    "-h",
    "-l",
    "-S",
    "-D",
    "--dry",
    "--list",
    "--summary",
    "--detailed",
    "--dag",
    "--d3dag",
    "--rulegraph",
    "--filegraph",
    "--lint",
    "--help",
    "--version",
    "--unlock",
    "--delete",
    "--cleanup",
    "--report",
)


def run(
    directory: Path,
    targets: Sequence[str] = (),
    cores: str = "all",
    profile: str | None = None,
    compare_with: str | None = None,
    passed_on: Sequence[str] = (),
) -> int:
    targets = [_as_target(directory, name) for name in targets] or ["all"]
    options = ["--cores", cores, *(["--profile", _profile(profile)] if profile else []), *passed_on]
    overrides: dict[str, object] = {"compare_with": compare_with} if compare_with else {}
    is_question = any(word.startswith(_QUESTIONS) for word in passed_on)
    # These change the config, or where the data are, so only Snakemake can check the review.
    is_amended = any(word.startswith(("--config", "-C", "--default-storage")) for word in passed_on)
    review = None
    if not is_amended and not is_question:
        review = checked_review(directory, data_may_come=bool(profile), **overrides)
        _check_targets(review, directory, targets)
    for key, value in (overrides | settings_for(directory, targets)).items():
        options = _with_setting(options, f"{key}={value!r}")
    if is_question:
        return snakemake(directory, targets, options)
    if review and not profile and not passed_on:
        _start_workers(review, directory, targets, cores)
    outcome = make(directory, targets, options)
    if not outcome.failures:
        if not outcome.had_jobs:
            print("Nothing has changed since the last run.\n")
        _print_results(directory, targets if review is None or review.datasets else ["simulations"])
    say_what_is_old(directory)
    return int(bool(outcome.failures))


def settings_for(directory: Path, targets: Sequence[str]) -> dict[str, object]:
    """What the targets add to the config: `calibration` calibrates every dataset, unless the config chooses some."""
    if "calibration" not in targets:
        return {}
    datasets = load_review(directory, data_may_come=True).datasets
    return {} if any(dataset.calibrate for dataset in datasets.values()) else {"calibrate": True}


def checked_review(directory: Path, data_may_come: bool = False, **overrides: object) -> Review:
    """The review's config. If it has faults, no earlier result can be known to be current."""
    try:
        return load_review(directory, data_may_come=data_may_come, **overrides)
    except InputError as error:
        if old := out_of_date.mark_everything(directory / "results"):
            error.add_note(out_of_date.sentence(old))
        raise


def _start_workers(review: Review, directory: Path, targets: Sequence[str], cores: str) -> None:
    if not {"all", "tables", "manuscript"}.isdisjoint(targets):
        find_a_cache(directory.resolve())
        head_start.start_if_needed(Recipes.of_folder(review, directory), cores, with_figures="all" in targets)


def _as_target(directory: Path, name: str) -> str:
    """A file may be named from the review's folder, as the rules name it, or from the working directory."""
    path, results = Path(name).resolve(), directory.resolve() / "results"
    if name not in TARGETS and path.is_relative_to(results):
        return path.relative_to(results.parent).as_posix()
    return name.replace("\\", "/")


def _with_setting(options: list[str], setting: str) -> list[str]:
    """Snakemake heeds only the last --config, so ours joins the user's."""
    at = max((i + 1 for i, word in enumerate(options) if word in ("--config", "-C")), default=None)
    return [*options, "--config", setting] if at is None else [*options[:at], setting, *options[at:]]


def _profile(name: str) -> str:
    bundled = workflow_root() / "profiles" / name
    return str(Path(name).resolve() if Path(name).exists() else bundled if bundled.is_dir() else name)


def unknown_targets(directory: Path, targets: Sequence[str]) -> list[Fault]:
    return [
        Fault(name, "there is no such target.", suggest(name, TARGETS))
        for name in targets
        if name not in TARGETS and not _as_target(directory, name).startswith("results/")
    ]


def _check_targets(review: Review, directory: Path, targets: Sequence[str]) -> None:
    faults = unknown_targets(directory, targets)
    if "simulations" in targets and not review.simulations:
        faults.append(
            Fault("simulations", "the config has none.", "Add a study under `simulations:`; see docs/simulation.md.")
        )
    if "manuscript" in targets and not review.datasets:
        faults.append(Fault("manuscript", "the config has no dataset to write about.", "Add one with `poolwise init`."))
    if faults:
        raise InputError(faults)


def _print_results(directory: Path, targets: Sequence[str]) -> None:
    results = directory / "results"
    places = {label: place for target in targets for label, place in TARGETS.get(target, {}).items()}
    if "Tables" in places and (results / "tables/summary.txt").exists():
        print((results / "tables/summary.txt").read_text(encoding="utf-8"))
    if "Report" in places:
        _print_figure_warnings(results)
    for label, place in places.items():
        if (results / place).exists():
            print(f"{label}: {results / place}")
    if "Manuscript" in places:
        for edited in sorted(results.glob("manuscript/manuscript-edited-*.docx")):
            print(f"Kept, with your edits: {edited}")
    for target in targets:
        if target.startswith("results/"):
            print(f"File: {directory / target}")
    sys.stdout.flush()


def _print_figure_warnings(results: Path) -> None:
    """A dataset that has left the config keeps its folder, whose warnings no longer concern the review."""
    old = out_of_date.named_in_notice(results)
    for warnings in sorted(results.glob("figures/*/warnings.txt")):
        if f"results/figures/{warnings.parent.name}/" not in old:
            print(warnings.read_text(encoding="utf-8"))
