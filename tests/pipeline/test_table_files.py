"""The threads that write the output tables."""

import pandas as pd
import pytest

from workflow_lib.core.schemas import arrange
from workflow_lib.pipeline import table_files
from workflow_lib.pipeline.folder import rewrite


def write(folder, names):
    pieces = ({"summary": arrange("summary", pd.DataFrame({"analysis": [name]}))} for name in names)
    with rewrite(folder) as draft:
        table_files.write_pieces(draft, pieces)


def test_pieces_stay_in_order_and_a_failed_write_keeps_the_old_tables(tmp_path, monkeypatch):
    names = [f"Outcome {number}" for number in range(10)]
    write(tmp_path, names)

    def disk_is_full(table, file):
        raise OSError("No space left on device")

    monkeypatch.setattr(table_files, "write_rows", disk_is_full)
    with pytest.raises(OSError, match="No space"):
        write(tmp_path, ["Another"])
    assert pd.read_csv(tmp_path / "summary.csv")["analysis"].tolist() == names
    assert pd.read_parquet(tmp_path / "summary.parquet")["analysis"].tolist() == names
