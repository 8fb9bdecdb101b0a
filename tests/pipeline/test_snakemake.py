"""What a Snakemake user expects: files as targets and inputs, and flags that do as Snakemake documents."""

import shutil
import zipfile

import pandas as pd
import pytest

from tests.reviews import trials
from workflow_lib.cli.main import main

OWN_WORKFLOW = """
import shutil
from workflow_lib.locations import workflow_root

module poolwise:
    snakefile: str(workflow_root() / "Snakefile")
    config: {"datasets": {"mine": %r}}

use rule * from poolwise as poolwise_*

rule everything:
    input: "after_done.csv", "table.csv", "figure.svg", "stage.parquet"

rule export:
    input: "data/one.csv"
    output: temp("data/exported.csv")
    run: shutil.copy(input[0], output[0])

rule after_done:
    input: "results/tables/.done"
    output: "after_done.csv"
    run: shutil.copy("results/tables/studies.csv", output[0])

rule copy:
    input: "results/tables/effects.csv", "results/figures/mine/forest.svg", "results/models/mine/studies.parquet"
    output: "table.csv", "figure.svg", "stage.parquet"
    run:
        for source, target in zip(input, output):
            shutil.copy(source, target)
"""


@pytest.mark.slow
def test_a_workflow_makes_our_data_takes_our_files_and_keeps_its_default_target(small, lean, capsys):
    snakefile = small.path / "Snakefile"
    snakefile.write_text(OWN_WORKFLOW % (lean | {"data": "data/exported.csv", "measure": "RR"}))

    def run():
        assert small.plain_snakemake("--snakefile", snakefile) == 0

    for size in (22, 7):
        small.save(one=trials()[:size])
        run()
        tables = [pd.read_csv(small.path / name) for name in ("after_done.csv", "table.csv")]
        assert [len(table) for table in (*tables, pd.read_parquet(small.path / "stage.parquet"))] == [size] * 3
        assert (">Trial 22<" in (small.path / "figure.svg").read_text(encoding="utf-8")) == (size == 22)
    assert not (small.path / "results/report.html").exists()
    capsys.readouterr()
    run()
    assert "Nothing to be done" in capsys.readouterr().err
    snakefile.write_text(snakefile.read_text().replace('{"mine":', '{"renamed":'))
    assert small.plain_snakemake("--snakefile", snakefile) == 1
    assert "mine has left the config" in capsys.readouterr().err


@pytest.mark.slow
def test_any_table_or_figure_is_a_target(small):
    results = small.path / "results"
    for size in (22, 7):
        small.save(one=trials()[:size])
        assert small.build("results/extraction/one/rows.parquet") is None
        assert len(pd.read_parquet(results / "extraction/one/rows.parquet")) == size
        assert main(["run", str(small.path), str(results / "figures/one/forest.svg")]) == 0
        assert (">Trial 22<" in (results / "figures/one/forest.svg").read_text(encoding="utf-8")) == (size == 22)
        assert small.build("results/tables/columns.csv") is None
        assert small.studies_pooled() == {size}
    assert "give no such file" in small.build("results/tables/bootstrap.csv")
    assert "bootstrap.csv" not in small.tables()
    assert "Did you mean forest.svg?" in small.build("results/figures/one/forrest.svg")


@pytest.mark.slow
def test_snakemakes_flags_do_as_it_documents(small, tmp_path, capsys):
    def ask(*flags):
        assert small.plain_snakemake(*flags) == 0
        said = capsys.readouterr()
        return said.out + said.err

    for size in (22, 7):
        small.save(one=trials()[:size])
        before = small.files()
        assert "fit_models" in ask("--dry-run")
        assert "fit_models" in ask("--dag", "--forceall")
        assert "results/tables/summary.csv" in ask("--summary")
        assert "good condition" in ask("--lint")
        assert small.files() == before
        assert small.build("all") is None
        assert "Nothing to be done" in ask("--dry-run")

        ask("--report", tmp_path / "report.zip")
        with zipfile.ZipFile(tmp_path / "report.zip") as report:
            held = {name.rpartition("/")[2]: report.read(name) for name in report.namelist() if "/raw/" in name}
        assert {"report.html", "tables.xlsx", "forest.svg"} <= held.keys()
        assert held["summary.csv"] == small.files()["tables/summary.csv"]

        assert small.build("all", "--forcerun", "fit_models") is None
        assert [small.computed(f"{stage}/one") for stage in ("models", "diagnostics", "figures")] == [[""]] * 3
    (small.path / "results/tables/mine.csv").write_text("mine")
    ask("--delete-all-output")
    assert [name for name in small.files() if "/." not in name] == ["tables/mine.csv"]


def test_a_rule_that_runs_alone_refuses_old_inputs(built):
    built.save(one=trials()[:7])
    assert "is out of date" in built.build("results/tables/.done", "--allowed-rules", "write_tables")
    assert built.out_of_date() == ["results/tables/"]


def test_a_malformed_config_marks_the_results_under_plain_snakemake(built, capsys):
    (built.path / "config/config.yaml").write_text("datasets: [")
    assert (built.plain_snakemake("--dry-run"), built.out_of_date()) == (1, [])
    assert (built.plain_snakemake(), built.out_of_date()) == (1, ["results/tables/"])
    assert "Out of date" in capsys.readouterr().err


def test_a_snakemake_that_slips_the_safeguards_is_refused(built, monkeypatch):
    from snakemake.dag import DAG  # It can be imported only after the rest of Snakemake.

    with monkeypatch.context() as patch:
        patch.delattr(DAG, "clean")
        assert "cannot make sure" in built.build()
    # This one has the method that is wrapped, and calls its own.
    own = DAG.update_needrun
    monkeypatch.setattr(DAG, "update_needrun", property(own.__get__, lambda dag, wrapper: None))
    assert "cannot make sure" in built.build()


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("rsync"), reason="the plugin needs rsync")
def test_data_and_results_may_be_in_a_storage(small, tmp_path, monkeypatch):
    pytest.importorskip("snakemake_storage_plugin_fs")
    store = tmp_path / "store"
    shutil.move(small.path / "data", store / "data")
    flags = ["--default-storage-provider", "fs", "--default-storage-prefix", str(store), "--shared-fs-usage", "none"]
    for size in (22, 7):
        trials()[:size].to_csv(store / "data/one.csv", index=False)
        assert small.build("all", *flags) is None
        assert set(pd.read_csv(store / "results/tables/summary.csv")["k"]) == {size}
        assert len(pd.read_csv(store / "results/tables/columns.csv")) > 0
        for name in ("figures/one/forest.svg", "report.html"):
            assert ("Trial 22" in (store / "results" / name).read_text(encoding="utf-8")) == (size == 22)
        assert (store / "results/tables/mine.txt").exists() == (size == 7)
        (store / "results/tables/mine.txt").write_text("mine")
    assert small.files() == {}
    monkeypatch.setattr("workflow_lib.pipeline.outputs.headline", None)
    assert "fault in Poolwise" in small.build("tables", *flags, "--forcerun", "write_tables")
    assert set(pd.read_csv(store / "results/tables/summary.csv")["k"]) == {7}
    assert (store / "results/tables/mine.txt").exists()
