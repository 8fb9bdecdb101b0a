from pathlib import Path

import pytest

from workflow_lib.cli.main import main


def test_a_list_of_words_goes_on_after_a_flag(monkeypatch):
    monkeypatch.setattr("workflow_lib.cli.run.run", lambda *given: given)
    monkeypatch.setattr("workflow_lib.cli.init.init", lambda *given: given)
    given = main(["run", "review", "tables", "--cores", "1", "manuscript", "--", "-n"])
    assert given == (Path("review"), ["tables", "manuscript"], "1", None, None, ["-n"])
    assert main(["init", "review", "a.csv", "--example", "b.csv"])[1] == [Path("a.csv"), Path("b.csv")]


@pytest.mark.parametrize("words", ["check review extra", "run review --core-count", "watch review -- -n"])
def test_a_word_that_the_command_does_not_take_is_refused(words, capsys):
    with pytest.raises(SystemExit):
        main(words.split())
    assert f"unrecognized arguments: {words.split()[-1]}" in capsys.readouterr().err
