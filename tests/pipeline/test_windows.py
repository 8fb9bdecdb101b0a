"""What Windows asks of files. Its refusals are imitated."""

import errno
from pathlib import Path

import pytest

from tests.reviews import Folder, trials
from workflow_lib.core import windows
from workflow_lib.core.file_names import LONGEST_FIGURE_PATH, file_names, room_for_analysis, room_for_figure
from workflow_lib.pipeline.running import describe


def figure_paths(dataset, analyses, figures):
    (folder,) = file_names([dataset]).values()
    places = file_names(analyses, room_for_analysis(folder)).values()
    return [
        f"results/figures/{folder}/{place}/{stem}.tiff"
        for place in places
        for stem in file_names(figures, room_for_figure(folder, f"{place}/")).values()
    ]


@pytest.mark.parametrize("length", [5, 40, 300])
def test_long_names_give_short_paths_that_differ_in_more_than_case(length):
    names = ["x" * size + end for size in (30, 50, 300) for end in ("a", "A", "b")]
    paths = figure_paths("d" * length, names, names)
    assert max(map(len, paths)) <= LONGEST_FIGURE_PATH
    assert len({path.lower() for path in paths}) == len(names) ** 2


def test_ordinary_names_are_not_shortened():
    outcome = "Death_from_any_cause_at_the_longest_follow-up_in_adults"
    paths = figure_paths("beta_blockers_after_infarction", [outcome], ["small_study_regression"])
    assert paths == [f"results/figures/beta_blockers_after_infarction/{outcome}/small_study_regression.tiff"]


@pytest.fixture
def on_windows(monkeypatch):
    monkeypatch.setattr(windows, "ON_WINDOWS", True)
    monkeypatch.setattr(windows, "_SECONDS_BETWEEN_TRIES", (0, 0))


def test_a_file_that_is_held_for_a_moment_is_replaced_and_one_held_for_long_is_not(on_windows, monkeypatch, tmp_path):
    new, old, replace, refusals = tmp_path / "new", tmp_path / "old", Path.replace, [PermissionError()] * 5

    def replace_unless_held(source, target):
        if refusals:
            raise refusals.pop()
        replace(source, target)

    monkeypatch.setattr(Path, "replace", replace_unless_held)
    new.write_bytes(b"new")
    with pytest.raises(PermissionError):
        windows.move(new, old)
    windows.move(new, old)
    assert old.read_bytes() == b"new"


def test_too_long_a_path_is_named_as_the_cause(on_windows):
    def advice(file):
        return describe(OSError(errno.ENOENT, "No such file or directory", file), "The step", "")

    assert "Move the review to a shorter one" in advice("folder/" * 40)
    assert "shorter" not in advice("/forest.png")


@pytest.mark.slow
def test_a_review_with_long_names_stays_within_the_limit(tmp_path):
    dataset, column = "beta_blockers_after_a_first_myocardial_infarction", "c" * 70
    table = trials()[:4].assign(outcome="o" * 200, **{column: ["A", "B"] * 2})
    keys = {"by": "outcome", "subgroups": column, "figures": {"kinds": "forest", "formats": "svg"}}
    review = Folder(tmp_path).configure({dataset: keys | {"models": {"m" * 80: {"method": "common"}}}})
    assert review.save(**{dataset: table}).build("all") is None
    paths = [path.relative_to(tmp_path).as_posix() for path in tmp_path.rglob("*")]
    assert sum(path.startswith(f"results/figures/{dataset}/") and path.endswith(".svg") for path in paths) == 2
    assert max(map(len, paths)) <= LONGEST_FIGURE_PATH
