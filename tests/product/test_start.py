"""start.py's choice of Python."""

import sys
import tomllib

import pytest
from packaging.specifiers import SpecifierSet

import start
from tests.support import ROOT


def test_the_supported_versions_are_those_of_the_package():
    required = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]["requires-python"]
    assert set(SpecifierSet(required).filter(f"3.{minor}" for minor in range(30))) == set(start.SUPPORTED)


def test_a_command_that_starts_no_python_has_no_version(tmp_path):
    assert start.version_of([sys.executable]) in start.SUPPORTED
    assert start.version_of([str(tmp_path / "python")]) == ""


def test_from_too_new_a_python_another_is_found_or_asked_for(monkeypatch):
    versions = {sys.executable: "3.14", "py -3.12": "3.12"}
    monkeypatch.setattr(start, "version_of", lambda python: versions.get(" ".join(python), ""))
    assert start.supported_python() == ["py", "-3.12"]
    del versions["py -3.12"]
    with pytest.raises(SystemExit, match=r"needs Python 3\.11 to 3\.13\. This is 3\.14"):
        start.supported_python()
