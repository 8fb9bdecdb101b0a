"""The manual's examples run, and its links lead somewhere.

A fenced block that the reader is to put in a file says so after its language: `save=PATH`, `add=PATH` or `edit=PATH`.
"""

import re
import shlex
from pathlib import Path
from typing import NamedTuple

import pandas as pd
import pytest
import yaml

from tests.reviews import Folder
from tests.support import DATA, ROOT
from tools.reference.markdown import anchor
from workflow_lib.api import analyse, simulate
from workflow_lib.cli.main import main, parser
from workflow_lib.config.load import check_review

PAGES = sorted(
    [*ROOT.glob("*.md"), *ROOT.glob("*/README.md"), *ROOT.glob("examples/*/*.md"), *ROOT.glob("docs/**/*.md")]
)
FENCED = re.compile(r"(?ms)^```(\w+)(?: (\w+)=(\S+))?\n(.*?)^```")


class Block(NamedTuple):
    language: str
    action: str
    file: str
    text: str


def blocks(page):
    return [Block(*found) for found in FENCED.findall(page.read_text(encoding="utf-8"))]


def examples(language):
    return [
        pytest.param(block.text, id=f"{page.stem}-{i}")
        for page in PAGES
        for i, block in enumerate(blocks(page))
        if block.language == language and not block.file
    ]


def commands(text):
    """The arguments of each line that runs Poolwise."""
    lines = (shlex.split(line) for line in text.splitlines())
    return [words[1:] for words in lines if words[:1] == ["poolwise"]]


@pytest.mark.parametrize("text", examples("yaml"))
def test_a_config_example_gives_estimates(text):
    config = yaml.safe_load(text)
    check_review(config, ROOT)
    for settings in config.get("datasets", {}).values():
        results = analyse(ROOT / settings.pop("data"), **settings)
        assert set(results.table("summary")["status"]) == {"ok"}
    for settings in config.get("simulations", {}).values():
        assert simulate(**settings)["coverage"].between(0.8, 1).all()


@pytest.mark.parametrize("code", examples("python"))
def test_a_python_example_runs(code, monkeypatch, capsys):
    monkeypatch.chdir(ROOT)
    exec(code, {})
    assert capsys.readouterr().out


def test_every_command_is_one_that_poolwise_takes():
    typed = [
        words for page in PAGES for block in blocks(page) if block.language == "sh" for words in commands(block.text)
    ]
    assert typed
    for words in typed:
        if words != ["--version"]:
            parser().parse_args(words[: words.index("--")] if "--" in words else words)


def change_file(block):
    path = Path(block.file)
    if block.action == "save":
        text = block.text
    elif block.action == "add":
        text = path.read_text(encoding="utf-8") + block.text
    else:
        old, new = (line[1:] for line in block.text.splitlines())
        text = path.read_text(encoding="utf-8").replace(old, new)
    path.write_text(text, encoding="utf-8")


@pytest.mark.slow
def test_the_tutorial_prints_what_it_shows(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    for block in blocks(ROOT / "docs/tutorial.md"):
        if block.file:
            change_file(block)
        elif block.language == "sh":
            capsys.readouterr()
            for words in commands(block.text):
                # With more cores, each worker process would import the libraries again.
                assert main([*words, "--cores", "1"] if words[0] == "run" else words) == 0
        else:
            assert " ".join(block.text.split()) in " ".join(capsys.readouterr().out.split())
    typed = pd.read_csv("review/data/trials.csv")
    assert typed.to_numpy().tolist() == pd.read_csv(DATA / "beta_blockers.csv").to_numpy().tolist()
    assert {"report.html", "figures/mortality/versions.pdf"} <= set(Folder(tmp_path / "review").files())
    assert list(tmp_path.glob("review/results/**/*.docx"))


def is_there(page, link):
    name, _, heading = link.partition("#")
    target = page.parent / name if name else page
    if not heading or not target.exists():
        return target.exists()
    return heading in map(anchor, re.findall(r"(?m)^#+ (.*)", target.read_text(encoding="utf-8")))


def test_links_lead_to_files_and_headings():
    link = re.compile(r'(?:\]\(|src=")(?!https?:)([\w./#-]+)[)"]')
    links = [(page, target) for page in PAGES for target in link.findall(page.read_text(encoding="utf-8"))]
    assert [f"{page.name}: {target}" for page, target in links if not is_there(page, target)] == []
