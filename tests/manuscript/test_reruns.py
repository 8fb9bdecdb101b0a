import docx
import pytest

from tests.reviews import Folder, trials


@pytest.mark.slow
def test_an_edited_manuscript_is_never_lost(tmp_path):
    datasets = {"a": {"by": "outcome", "models": {"common": {"method": "common"}}, "figures": {"kinds": []}}}
    review = Folder(tmp_path).save(a=trials()).configure(datasets, manuscript={"max_analyses": 2, "figures": []})
    folder = tmp_path / "results/manuscript"
    path = folder / "manuscript.docx"
    assert review.build("manuscript") is None
    document = docx.Document(path)
    assert any("1 more analysis is only in results/tables" in paragraph.text for paragraph in document.paragraphs)
    document.add_paragraph("My discussion.")
    document.save(path)
    edited = path.read_bytes()

    assert review.build("manuscript") is None
    assert path.read_bytes() == edited and review.out_of_date() == []

    times = review.job_times()
    review.configure(datasets, manuscript={"max_analyses": 1, "figures": []})
    assert review.build("tables") is None
    assert review.rerun_since(times) == set() and review.out_of_date() == ["results/manuscript/"]

    review.configure(datasets, manuscript={"characteristics": "country"})
    assert "no dataset has a column country" in review.build("manuscript")
    assert path.read_bytes() == edited

    review.configure(datasets, manuscript={"max_analyses": 1, "figures": []})
    assert review.build("manuscript") is None
    (kept,) = folder.glob("manuscript-edited-*.docx")
    assert kept.read_bytes() == edited != path.read_bytes()

    # One that was not edited is simply replaced.
    assert review.build("manuscript", "--forcerun", "write_manuscript") is None
    assert sorted(folder.glob("*.docx")) == [kept, path]

    kept.replace(path)
    assert review.plain_snakemake("manuscript", "--delete-all-output") == 0
    assert path.read_bytes() == edited
