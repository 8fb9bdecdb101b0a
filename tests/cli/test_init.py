import re

import numpy as np
import pandas as pd
import pytest

from workflow_lib.cli.check import check
from workflow_lib.cli.init import init
from workflow_lib.config.load import load_review
from workflow_lib.core.faults import InputError
from workflow_lib.extraction.stage import extract

TRIALS = "Author,Outcome,Ee,Ne,Ec,Nc\nA,Death,1,9,2,9\nA,Stroke,3,9,2,9\nB,Death,1,8,2,8\n"
UNMARKED = "study,short_events,short_total,long_events,long_total\nA,14,130,20,128\nB,30,240,27,244\n"


def rows_of(review):
    (dataset,) = load_review(review).datasets.values()
    return extract(review / dataset.data, dataset, dataset.data)["rows"]


@pytest.fixture
def start(tmp_path):
    def started(text, name="trials.csv"):
        (tmp_path / name).write_text(text, encoding="utf-8")
        assert init(tmp_path / "review", [tmp_path / name], False) == 0
        return tmp_path / "review"

    return started


def test_a_recognised_file_is_ready_to_run(start, capsys):
    review = start(TRIALS, "Essai #1 [été].csv")
    (dataset,) = load_review(review).datasets.values()
    assert (dataset.data, dataset.measure, dataset.by) == ("data/Essai #1 [été].csv", "RR", ("Outcome",))
    assert "events_treated <- Ee" in capsys.readouterr().out
    assert check(review) == 0


def test_the_config_is_complete(start):
    dataset = load_review(start(TRIALS)).datasets["trials"]
    assert (dataset.type, dataset.columns["n_control"], dataset.only_named_columns) == ("binary", ("Nc",), True)
    assert list(dataset.models) == ["glmm", "random", "mantel_haenszel"]


def test_an_editor_finds_the_schema_beside_the_config(start):
    folder = start(TRIALS) / "config"
    first_line = (folder / "config.yaml").read_text("utf-8").splitlines()[0]
    assert (folder / first_line.removeprefix("# yaml-language-server: $schema=")).is_file()


def test_a_count_model_leads_only_where_events_are_rare(start):
    models = load_review(start("study,Ee,Ne,Ec,Nc\nA,30,90,20,90\nB,41,80,25,80")).datasets["trials"].models
    assert list(models) == ["random", "mantel_haenszel"]


def test_a_new_column_cannot_change_the_reading(start):
    review = start("study,HR,lower,upper\nA,2,1,4\nB,3,1.5,6")
    (review / "data/trials.csv").write_text("study,HR,lower,upper,per\nA,2,1,4,10\nB,3,1.5,6,5")
    assert rows_of(review)["estimate"].tolist() == pytest.approx(np.log([2, 3]))


@pytest.mark.parametrize(
    ("text", "measure"),
    [
        ("study,HR,lower,upper\nA,2,1,4", "HR"),
        ("study,events,n\nA,2,10", "PROPORTION"),
        ("study,effect,lower,upper\nA,2,1,4", "GENERIC_RATIO"),
        ("study,effect,lower,upper\nA,2,1,3", "GENERIC"),
        ("study,Me,Se,Ne,Mc,Sc,Nc\nA,5,2,16,6,3,25", "MD"),
        ("study,Me,Se,Ne,Mc,Sc,Nc\nA,5,2,16,6,3,25\nB,55,20,30,61,22,30", "SMD"),
    ],
)
def test_the_measure_is_proposed(start, text, measure):
    assert load_review(start(text)).datasets["trials"].measure == measure


def test_an_open_question_is_refused_until_it_is_answered_in_the_config(start, capsys):
    review = start(UNMARKED)
    assert "to decide: Which arm is the control?" in capsys.readouterr().out
    with pytest.raises(InputError, match="still to be decided: Which arm is the control"):
        load_review(review)
    config = review / "config/config.yaml"
    text = config.read_text("utf-8")
    for name, header in re.findall(r"# +(\w+): (\w+)", text[text.index("2. short") : text.index("3. none")]):
        text = re.sub(f"{name}: .*", f"{name}: {header}", text, count=1)
    config.write_text(re.sub(r"    to_do: .*", "", text), "utf-8")
    assert rows_of(review)["events_control"].tolist() == [14, 30]


def type_at_a_terminal(monkeypatch, *lines):
    typed = iter(lines)
    monkeypatch.setattr("builtins.input", lambda prompt: next(typed))
    for stream in ("stdin", "stdout"):
        monkeypatch.setattr(f"sys.{stream}.isatty", lambda: True)


def test_columns_can_be_picked_in_a_sheet_that_raises_no_question(tmp_path, monkeypatch):
    (path := tmp_path / "t.csv").write_text("study,deaths,n,strokes\nA,2,10,4\nB,3,20,5")
    with pytest.raises(InputError, match="there is no terminal"):
        init(tmp_path / "review", [path], False, pick=True)
    type_at_a_terminal(monkeypatch, "9", "3", "2", "1", "1")
    init(tmp_path / "review", [path], False, pick=True)
    assert rows_of(tmp_path / "review")[["events", "n"]].to_numpy().tolist() == [[4, 10], [5, 20]]


def test_a_terminal_is_shown_the_cells_and_asked(start, capsys, monkeypatch):
    type_at_a_terminal(monkeypatch, "seven", "2")
    assert rows_of(start(UNMARKED))["events_control"].tolist() == [14, 30]
    assert re.search(r"A +14 +130 +20 +128.*1\. long\n  2\. short", capsys.readouterr().out, re.DOTALL)


def test_what_cannot_be_read_is_written_down(start, capsys):
    review = start("study,n,place\x01\nA,70,Peru")
    assert "not ready" in capsys.readouterr().out
    assert "# TO DO: data/trials.csv: a table of" in (review / "config" / "config.yaml").read_text("utf-8")
    with pytest.raises(InputError, match="measure"):
        check(review)


def test_nothing_is_overwritten(tmp_path, start):
    (tmp_path / "review" / "data").mkdir(parents=True)
    (mine := tmp_path / "review" / "data" / "trials.csv").write_text(TRIALS + "C,Death,1,7,2,7")
    with pytest.raises(InputError, match="a different file of this name"):
        start(TRIALS)
    assert init(tmp_path / "review", [mine], False) == 0
    with pytest.raises(InputError, match="has a config already"):
        init(tmp_path / "review", [], True)
    assert mine.read_text().endswith("C,Death,1,7,2,7")


@pytest.mark.parametrize(("files", "example", "cause"), [([], False, "either"), (["no.csv"], False, "no such file")])
def test_a_wrong_call_leaves_nothing_behind(tmp_path, files, example, cause):
    with pytest.raises(InputError, match=cause):
        init(tmp_path / "review", [tmp_path / name for name in files], example)
    assert not (tmp_path / "review").exists()


def test_the_example_is_copied_whole(tmp_path):
    assert init(tmp_path, [], True) == 0
    assert check(tmp_path) == 0


def test_a_sheets_name_heads_its_results_as_it_was_written(tmp_path):
    table = pd.DataFrame({"study": ["A", "B"], "Ee": [3, 4], "Ne": [30, 40], "Ec": [5, 6], "Nc": [31, 42]})
    with pd.ExcelWriter(tmp_path / "trials.xlsx") as workbook:
        for sheet in ("Falls", "Deaths at 12 months"):
            table.to_excel(workbook, sheet_name=sheet, index=False)
    init(tmp_path / "review", [tmp_path / "trials.xlsx"], False)
    titles = {name: dataset.title for name, dataset in load_review(tmp_path / "review").datasets.items()}
    assert titles == {"Falls": None, "Deaths_at_12_months": "Deaths at 12 months"}
