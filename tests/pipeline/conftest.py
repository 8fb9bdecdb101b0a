import shutil

import pytest

from tests.reviews import Folder, trials
from workflow_lib.core.schemas.checking import SWITCH

LEAN = {
    "models": {"main": {"method": "random"}},
    "diagnostics": {"skip": ["leave_one_out", "cumulative", "small_studies", "sensitivity"]},
    "figures": {"kinds": ["forest"], "formats": ["svg"]},
}


@pytest.fixture
def lean(monkeypatch):
    """Settings that cost little, for tests of the workflow itself. Other tests hold the tables to their schemas."""
    monkeypatch.delenv(SWITCH)
    return LEAN


@pytest.fixture
def small(tmp_path, lean):
    """A review of one dataset of 22 trials, not yet run."""
    return Folder(tmp_path / "my review").configure({"one": lean}).save(one=trials())


@pytest.fixture(scope="session")
def built_once(tmp_path_factory):
    review = Folder(tmp_path_factory.mktemp("built")).configure({"one": LEAN}).save(one=trials())
    assert review.build() is None
    return review


@pytest.fixture
def built(built_once, tmp_path, lean):
    """That review with its tables made."""
    return Folder(shutil.copytree(built_once.path, tmp_path / "my review"))


@pytest.fixture
def pair(tmp_path, lean):
    """A review of two datasets, not yet run."""
    datasets = {"one": lean | {"by": ["outcome"]}, "two": lean}
    return Folder(tmp_path / "my review").configure(datasets).save(one=trials(2), two=trials()[:6])
