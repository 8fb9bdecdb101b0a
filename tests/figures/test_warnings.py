"""A run writes a journal's formats, and tells the author where a figure falls short."""

import pytest

from tests.reviews import Folder, trials
from workflow_lib.pipeline import new_fonts


@pytest.mark.slow
def test_a_warning_stands_beside_the_figures_until_its_cause_is_gone(tmp_path, monkeypatch):
    monkeypatch.setattr(new_fonts, "FONT_FOLDERS", [str(tmp_path / "fonts")])
    (tmp_path / "fonts").mkdir()
    figures = {"kinds": ["forest"], "formats": ["tiff", "eps", "svg"], "dpi": 72}
    lean = {"models": {"main": {"method": "common"}}, "diagnostics": {"skip": ["leave_one_out", "sensitivity"]}}
    review, folder = Folder(tmp_path).save(deaths=trials().head(3)), tmp_path / "results/figures/deaths"

    narrow = figures | {"width_mm": 85, "font": "No Such Type"}
    assert review.configure({"deaths": {"figures": narrow, **lean}}).build("all") is None
    assert sorted(path.name for path in folder.glob("forest*")) == ["forest.eps", "forest.svg", "forest.tiff"]
    assert (
        (folder / "warnings.txt").read_text().startswith("Figures of deaths (forest): At this width there is no room")
    )
    assert "Warning: At this width" in (tmp_path / "results/report.html").read_text(encoding="utf-8")

    times = review.job_times()
    assert review.build("all") is None and review.rerun_since(times) == set()
    (tmp_path / "fonts/new.ttf").touch()
    assert review.build("all") is None and "figures/deaths" in review.rerun_since(times)
    assert review.computed("figures/deaths") == [""] and review.out_of_date() == []

    wider = figures | {"width_mm": 180, "formats": ["tiff"]}
    assert review.configure({"deaths": {"figures": wider, **lean}}).build("all") is None
    assert [path.name for path in folder.glob("forest*")] == ["forest.tiff"]
    assert not (folder / "warnings.txt").exists() and not (folder / new_fonts.NOTE).exists()
