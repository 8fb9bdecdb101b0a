import gc
import os

import pytest

# Tests run side by side, so each keeps to one thread.
os.environ.setdefault("OMP_NUM_THREADS", "1")
# Every table is held to its schema in full, in the commands that tests start as well.
os.environ.setdefault("POOLWISE_CHECK_TABLES", "1")


def pytest_collection_modifyitems(items):
    """Long tests start first, so that no core waits for one at the end."""
    items.sort(key=lambda item: item.get_closest_marker("slow") is None)


def pytest_collection_finish():
    """Every module is imported by now, and the garbage collector need not go through them again."""
    gc.freeze()


@pytest.fixture
def review(tmp_path):
    """A review of two small datasets, not yet run."""
    from tests.reviews import Folder, trials

    return (
        Folder(tmp_path / "my review")
        .configure({"one": {"by": ["outcome"]}, "two": {}})
        .save(one=trials(), two=trials()[:6])
    )
