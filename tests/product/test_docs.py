"""The manual's examples run, and its links lead somewhere."""

import os
import re
import shutil
import sys
from pathlib import Path

import pytest
import yaml

from tests.reviews import Folder, execute
from tests.support import DATA, ROOT

PAGES = [ROOT / "README.md", DATA / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def blocks(page):
    return re.findall(r"(?ms)^```(\w+)\n(.*?)^```", page.read_text(encoding="utf-8"))


def examples(language):
    return [
        pytest.param(code, id=f"{page.stem}-{i}")
        for page in PAGES
        for i, (written_in, code) in enumerate(blocks(page))
        if written_in == language
    ]


@pytest.mark.parametrize("config", examples("yaml"))
def test_a_config_example_runs(config, tmp_path):
    shutil.copytree(DATA, tmp_path / "data")
    (tmp_path / "config").mkdir()
    (tmp_path / "config/config.yaml").write_text(config, encoding="utf-8")
    review = Folder(tmp_path)
    if "datasets" not in yaml.safe_load(config):
        assert review.build("simulations") is None
        assert list(tmp_path.glob("results/simulations/*/*.csv"))
        return
    assert review.build() is None
    assert set(review.table("summary")["status"]) == {"ok"}


@pytest.mark.parametrize("code", examples("python"))
def test_a_python_example_runs(code, monkeypatch, capsys):
    monkeypatch.chdir(ROOT)
    exec(code, {})
    assert capsys.readouterr().out


@pytest.mark.skipif(sys.platform == "win32", reason="the tutorial is written for a Unix shell")
@pytest.mark.slow
def test_the_tutorial_prints_what_it_shows(tmp_path):
    environment = os.environ | {"PATH": os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])}
    printed = ""
    for language, text in blocks(ROOT / "docs/tutorial.md"):
        if language == "sh":
            printed = execute("sh", "-ec", text, cwd=tmp_path, env=environment).stdout
        else:
            assert " ".join(text.split()) in " ".join(printed.split())
    changes = Folder(tmp_path / "review").table("changes")
    assert changes["change"].value_counts().to_dict() == {"added": 8, "edited": 1}
    assert (tmp_path / "review/results/figures/mortality/versions.pdf").exists()
    assert "From v1 to v3" in printed


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_links_lead_to_files(page):
    targets = re.findall(r"\]\((?!https?:)([\w./-]+\.\w+)(?:#[^)]*)?\)", page.read_text(encoding="utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []
