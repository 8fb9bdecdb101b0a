"""What reruns, and what does not."""

import os
import shutil
import time
from importlib.util import find_spec

import pytest
import yaml

from tests.reviews import trials
from tests.support import ROOT
from workflow_lib.cli.main import main
from workflow_lib.core import digests
from workflow_lib.core.digests import NUMERICAL_STAGES
from workflow_lib.models import stage


def jobs_of(dataset):
    return {f"{name}/{dataset}" for name in NUMERICAL_STAGES} | {"tables"}


def set_times(paths, when):
    for path in paths:
        os.utime(path, (when, when))


def test_only_what_changed_is_rerun(pair, lean):
    data = pair.path / "data/two.csv"
    # The file is above the size that Snakemake checksums.
    data.write_text(data.read_text() + "\n" * 1_100_000)
    assert pair.build() is None
    assert all(list((pair.path / "results" / name / "one").glob("*.parquet")) for name in NUMERICAL_STAGES)
    assert not (pair.path / "results/figures").exists()

    before = pair.job_times()
    data.write_bytes(data.read_bytes())
    assert pair.build() is None
    assert pair.rerun_since(before) == set()

    # New bytes with an old time rerun that dataset alone, with Snakemake's records and without them.
    for size in (7, 8):
        before = pair.job_times()
        pair.save(two=trials()[:size])
        set_times([data], 1e9)
        assert pair.build() is None
        assert pair.rerun_since(before) == jobs_of("two")
        assert set(pair.table("summary").query("dataset == 'two'")["k"]) == {size}
        shutil.rmtree(pair.path / ".snakemake")

    before = pair.job_times()
    assert pair.configure({"one": lean | {"by": ["outcome"], "level": 90}, "two": lean}).build() is None
    assert pair.rerun_since(before) == jobs_of("one")


def test_files_dated_in_the_future_need_no_action(small, lean):
    later = time.time() + 9 * 3600
    set_times((small.path / "data").iterdir(), later)
    assert small.build() is None
    # As when a review is zipped in one time zone and unzipped in another.
    small.save(one=trials()[:7])
    set_times(small.path.rglob("*"), later)
    assert small.build() is None
    assert small.studies_pooled() == {7}
    set_times(small.path.rglob("*"), later)
    assert small.build("results/figures/one/forest.svg") is None
    assert small.build() is None


def test_a_deleted_edited_or_restored_output_is_made_again(built, tmp_path, capsys):
    results = built.path / "results"
    earlier = shutil.copytree(results, tmp_path / "backup")
    assert built.save(one=trials()[:7]).build() is None
    tables = built.tables()
    assert main(["run", str(built.path), "tables"]) == 0
    assert "Nothing has changed" in capsys.readouterr().out

    (results / "tables/summary.csv").write_text("edited")
    (results / "models/one/studies.parquet").unlink()
    for folder in ("tables", "models/one"):
        (results / folder / "my notes.txt").write_text("mine")
    assert built.build() is None
    assert built.tables() == tables
    assert list(built.files("**/my notes.txt").values()) == [b"mine", b"mine"]

    shutil.rmtree(results)
    shutil.copytree(earlier, results)
    assert built.build() is None
    assert built.tables() == tables


def test_edited_code_reruns_its_stage_and_a_failure_is_never_followed_by_a_false_success(small, tmp_path, monkeypatch):
    def edit(text):
        (tmp_path / "models").mkdir(exist_ok=True)
        (tmp_path / "models/stage.py").write_text(text)
        digests._files_digest.cache_clear()

    with monkeypatch.context() as patch:
        patch.setattr(digests, "PACKAGE", tmp_path)
        try:
            edit("sound")
            assert small.build() is None
            before, tables = small.job_times(), small.tables()
            edit("broken")
            with monkeypatch.context() as broken:
                broken.setattr(stage, "fit_models", lambda evidence: 1 / 0)
                for target in ("tables", "results/tables/summary.csv"):
                    assert "ZeroDivisionError" in small.build(target)
                    assert (small.tables(), small.out_of_date()) == (tables, ["results/tables/"])
            edit("mended")
            assert small.build() is None
            assert small.rerun_since(before) == {"models/one", "diagnostics/one", "tables"}
        finally:
            digests._files_digest.cache_clear()


def test_one_run_reports_the_faults_of_every_dataset(pair, capsys):
    pair.save(
        one=trials().assign(n_control=lambda t: t.n_control.mask(t.index == 4, 2)),
        two=trials().assign(events_treated=-1)[:1],
    )
    for run in (lambda: main(["run", str(pair.path), "--cores", "1"]), pair.plain_snakemake):
        assert run() == 1
        said = capsys.readouterr().err
        assert "data/one.csv, row 6" in said
        assert "data/two.csv, row 2" in said
        assert 'File "' not in said
        assert "Traceback" not in said


@pytest.mark.parametrize(
    ("keys", "words"), [({"mesure": "RR"}, "Did you mean measure?"), ({"data": "data/on.csv"}, "Did you mean one.csv?")]
)
def test_a_faulty_config_starts_no_job(small, capsys, keys, words):
    small.configure({"one": keys})
    for run in (lambda: main(["run", str(small.path)]), small.plain_snakemake):
        assert run() == 1
        said = capsys.readouterr().err
        assert words in said
        assert "Traceback" not in said
    assert not (small.path / "results").exists()


def test_another_config_file_replaces_the_reviews_own_and_a_data_file_may_have_any_name(small, lean):
    other, name = small.path / "other.yaml", "data/a {v1}.csv" if os.name == "nt" else "data/a {v1} <v2>.csv"
    other.write_text(yaml.safe_dump({"datasets": {"third": lean | {"data": name, "measure": "RD"}}}))
    for size in (7, 9):
        trials()[:size].to_csv(small.path / name, index=False)
        assert main(["run", str(small.path), "tables", "--", "--configfile", str(other)]) == 0
        assert small.table("summary")[["dataset", "k"]].to_numpy().tolist() == [["third", size]]


@pytest.mark.slow
@pytest.mark.skipif(bool(find_spec("snakemake_executor_plugin_slurm")), reason="that plugin imports pandas itself")
def test_a_run_with_nothing_to_do_imports_no_heavy_library(built):
    traced = {"env": os.environ | {"PYTHONPROFILEIMPORTTIME": "1"}}
    for done in (built.poolwise("run", "tables", **traced), built.snakemake("tables", **traced)):
        imported = {line.rsplit("|", 1)[-1].strip() for line in done.stderr.splitlines()}
        assert "Nothing " in done.text
        assert "pydantic" in imported
        assert not imported & {"pandas", "scipy", "matplotlib", "pandera", "pyarrow"}


def test_the_workflows_profile_leaves_the_executor_to_the_user():
    profile = yaml.safe_load((ROOT / "profiles/default/config.yaml").read_text())
    assert not profile.keys() & {"executor", "jobs", "cores", "resources", "default-resources", "set-resources"}
