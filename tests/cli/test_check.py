import pytest

from workflow_lib.cli.main import main

HEAD = "Author,events_treated,n_treated,events_control,n_control\n"


@pytest.fixture
def checked(tmp_path, capsys):
    def run(**files):
        (tmp_path / "config").mkdir()
        blocks = "".join(f"  {name}: {{data: {name}.csv, measure: RR}}\n" for name in files)
        (tmp_path / "config" / "config.yaml").write_text(f"datasets:\n{blocks}")
        for name, rows in files.items():
            (tmp_path / f"{name}.csv").write_text(HEAD + rows)
        return main(["check", str(tmp_path)]), *capsys.readouterr()

    return run


def test_it_shows_the_mapping_and_warnings_and_writes_nothing(checked, tmp_path):
    status, out, _ = checked(good="A,1,9,2,9\n" + "".join(f"Trial {i},NR,9,2,9\n" for i in range(7)))
    assert status == 0
    assert "good: 2×2 counts; RR; 1 study, 1 row, 7 left out" in out
    assert "study <- Author" in out
    assert "warning (Trial 0): Row 3 is left out." in out and "and 2 more" in out
    assert not (tmp_path / "results").exists()


def test_it_reports_the_faults_of_every_dataset(checked):
    status, out, errors = checked(first="A,10,9,2,9", good="A,1,9,2,9", last="A,1,9,x,9")
    assert status == 1
    assert "good:" in out and "No faults" not in out
    assert "first.csv, row 2 (A)" in errors and "last.csv, row 2 (A)" in errors


def test_excels_lock_file_is_not_offered_for_a_missing_file(review, capsys):
    (review.path / "data/two.csv").rename(review.path / "data/~$two.csv")
    assert main(["check", str(review.path)]) == 1
    said = capsys.readouterr().err
    assert "there is no file data/two.csv" in said and "~$" not in said
