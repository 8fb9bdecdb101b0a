"""Snapshots keep a version exactly, and are never overwritten."""

import json
import shutil

import pandas as pd
import pytest

from tests.reviews import Folder, trials
from tests.support import REFERENCE
from workflow_lib.cli.launch import make
from workflow_lib.cli.main import main
from workflow_lib.history.catalogue import snapshots
from workflow_lib.history.reading import read_version

LEAN = {
    "models": {"main": {"method": "random"}},
    "diagnostics": {"skip": ["leave_one_out", "cumulative", "small_studies", "sensitivity"]},
}
AWKWARD = ["=SUM(A1)", "'t Hart", "NA", "007", 'a "b", c', "Müller"]


@pytest.fixture(scope="module")
def recorded(tmp_path_factory):
    """A review of two datasets with one snapshot, whose name sorts after those of later ones."""
    one = trials(2)[:6].assign(study=AWKWARD, share=[1 / 3, 1e-300, None, 2, 3, 0.1 + 0.2])
    review = Folder(tmp_path_factory.mktemp("recorded")).configure({"one": LEAN | {"by": ["outcome"]}, "two": LEAN})
    assert main(["snapshot", str(review.save(one=one, two=trials()[:6]).path), "first"]) == 0
    return review


@pytest.fixture
def review(recorded, tmp_path):
    return Folder(shutil.copytree(recorded.path, tmp_path / "my review"))


@pytest.fixture
def say(review, capsys):
    def command(name, *arguments, status=0):
        assert main([name, str(review.path), *arguments]) == status
        captured = capsys.readouterr()
        return captured.out + captured.err

    return command


def test_rows_come_back_exactly(recorded):
    rows = pd.read_parquet(recorded.path / "results/extraction/one/rows.parquet")
    assert set(rows["study"]) == set(AWKWARD)
    pd.testing.assert_frame_equal(read_version(snapshots(recorded.path)[0], "one").rows, rows, check_exact=True)


def test_history_outlives_results_and_gits_line_ends(review, say):
    shutil.rmtree(review.path / "results")
    for path in review.path.glob("history/first/**/*.*"):
        path.write_bytes(path.read_bytes().replace(b"\n", b"\r\n"))
    assert "Nothing has changed." in say("diff")
    assert review.table("changes").empty


@pytest.mark.slow
def test_the_latest_or_a_named_snapshot_is_compared_with(review, say):
    review.save(two=trials()[:7])
    say("snapshot", "a-second")
    review.save(two=trials()[:8]).configure({"two": LEAN})
    assert "two: Trial 8 was added." in say("diff")
    assert set(review.table("changes").query("dataset == 'one'")["change"]) == {"removed"}
    assert list(review.table("versions")["version"].unique()) == ["first", "a-second", "current"]
    assert "two: Trial 7 was added." in say("diff", "first", "a-second")
    assert "Since first" in say("run", "tables", "--compare-with", "first")
    assert list(review.table("changes").query("dataset == 'two'")["study"]) == ["Trial 7", "Trial 8"]


def test_bad_names_are_refused(review, say):
    assert "never overwritten" in say("snapshot", "First", status=1)
    assert "cannot have this name" in say("snapshot", "../outside", status=1)
    assert "Did you mean first?" in say("diff", "frist", status=1)
    assert [path.name for path in (review.path / "history").iterdir()] == ["first"]
    shutil.rmtree(review.path / "history")
    assert "no snapshot to compare with" in say("diff", status=1)


def test_a_config_that_is_saved_during_the_run_is_not_recorded_beside_older_results(review, say, monkeypatch):
    def make_and_save(*arguments):
        outcome = make(*arguments)
        review.configure({"two": LEAN})
        return outcome

    monkeypatch.setattr("workflow_lib.cli.history.make", make_and_save)
    assert "the review changed during the run" in say("snapshot", "second", status=1)
    assert not (review.path / "history/second").exists()


def test_a_damaged_or_newer_snapshot_is_named(review, say):
    data, manifest = review.path / "history/first/data/two.csv", review.path / "history/first/snapshot.json"
    data.write_text(data.read_text().replace("Trial 1", "Trial 0"))
    assert "history/first/data/two.csv: the file has changed" in review.build()
    manifest.write_text(json.dumps(json.loads(manifest.read_text()) | {"format": 99}))
    assert "Upgrade Poolwise" in say("diff", status=1)


def test_a_review_stored_in_format_1_opens_whole(tmp_path):
    """The folder was written by the first release. Never regenerate it."""
    review = Folder(shutil.copytree(REFERENCE / "format_1", tmp_path / "review"))
    assert review.build() is None
    assert [tuple(row) for row in review.table("changes")[["study", "change"]].to_numpy()] == [("Trial 6", "added")]
    shifts = review.table("shifts")
    assert (shifts["software"].abs() < 1e-6).all()
    assert list(shifts["old_k"].unique()) == [5]
