import re

import pytest

from tests.reviews import Folder, trials
from workflow_lib.cli.check import check
from workflow_lib.config.figures import FigureSettings
from workflow_lib.config.load import load_review
from workflow_lib.config.prisma import Prisma
from workflow_lib.core.faults import InputError
from workflow_lib.figures.drawn import pages
from workflow_lib.manuscript.flow_diagram import flow_diagram

COUNTS = {
    "databases": {"MEDLINE": 1200, "Embase": 300},
    "registers": 20,
    "duplicates": 500,
    "removed_otherwise": 19,
    "screened": 1001,
    "records_excluded": 960,
    "sought": 41,
    "not_retrieved": 2,
    "assessed": 39,
    "reports_excluded": {"Not randomised": 10, "Wrong population": 4},
    "studies": 22,
    "reports": 25,
}
OTHER = {"identified": {"Citations": 9}, "sought": 7, "not_retrieved": 1, "assessed": 6, "reports_excluded": 3}
UPDATE = COUNTS | {"other_methods": OTHER, "previous": {"studies": 8, "reports": 11}, "studies": 31, "reports": 39}


def review(path, prisma, **more):
    return Folder(path).save(a=trials()).configure({"a": {"by": "outcome"}}, prisma=prisma, **more).path


@pytest.mark.parametrize(
    ("counts", "message"),
    [
        (COUNTS | {"duplicates": 501}, "screened is 1,001, but 1,520 identified less 520 removed is 1,000"),
        (COUNTS | {"records_excluded": 961}, "sought is 41, but 1,001 screened less 961 excluded is 40"),
        (COUNTS | {"not_retrieved": 0}, "assessed is 39, but 41 sought less 0 not retrieved is 41"),
        (COUNTS | {"reports": 22}, "reports is 22, but 39 assessed less 14 excluded is 25"),
        (COUNTS | {"reports_excluded": 40}, "reports_excluded comes to 40, more than the 39 assessed"),
        (UPDATE | {"reports": 28}, "plus 3 from other methods plus 11 from the previous version is 39"),
        (UPDATE | {"other_methods": OTHER | {"identified": 6}}, "other_methods.sought is 7, more than the 6"),
        (UPDATE | {"studies": 7}, "studies is 7, fewer than the 8 of the previous version"),
    ],
)
def test_counts_that_do_not_add_up_are_refused_with_the_sum(tmp_path, counts, message):
    with pytest.raises(InputError, match=rf"prisma: the counts do not add up.*{re.escape(message)}"):
        load_review(review(tmp_path, counts))


def test_check_holds_the_counts_against_the_data(tmp_path):
    assert check(review(tmp_path, COUNTS | {"studies": 23})) == 0
    with pytest.raises(InputError, match="includes 21 studies, but the data name 22"):
        check(review(tmp_path, COUNTS | {"studies": 21}))
    assert check(review(tmp_path, COUNTS | {"studies": 21, "same_study": [["Trial 1", "trial 2"]]})) == 0
    with pytest.raises(InputError, match=r"(?s)no dataset has a column outcom.*Trail 1 is not a study"):
        check(review(tmp_path, COUNTS | {"same_study": [["Trail 1"]]}, manuscript={"characteristics": "outcom"}))


def test_the_diagram_shows_every_count_inside_the_figure():
    figure = flow_diagram(Prisma(**UPDATE))
    written = figure.artists[0].written
    text = " ".join(line.text for line in written)
    for label, count in {
        "Records identified": "1,520",
        "MEDLINE": "1,200",
        "Registers": 20,
        "Records removed before screening": 519,
        "Records screened": "1,001",
        "Reports excluded": 14,
        "Wrong population": 4,
        "Citations": 9,
        "Reports not retrieved": 1,
        "New studies included in review": 23,
        "Total studies included in review": 31,
        "Studies included in previous version of review": 8,
    }.items():
        assert f"{label} (n = {count})" in text
    width, height = 72 * figure.get_size_inches()
    assert all(line.left > 0 and line.left + line.width < width and line.y < height for line in written)


def test_all_of_the_diagrams_text_has_the_chosen_font_and_size():
    settings = FigureSettings(font="DejaVu Serif", font_size=9)
    (drawn,) = pages("flow", "", "", lambda: flow_diagram(Prisma(**COUNTS)), settings)
    assert {(line.family, line.size) for line in drawn.recording.lettering} == {("DejaVu Serif", 9)}
