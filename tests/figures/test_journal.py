"""Every figure follows a journal's rules, as measured in its files."""

import io
import re
import zlib
from typing import get_args
from xml.etree import ElementTree

import pytest
from PIL import Image

from tests.figures.gallery import KINDS_OF, LONG_NAME, results_of, styled, trials
from tests.figures.legibility import faults_of
from tests.figures.test_forest import LEAN, WALD, line, lines
from tests.figures.test_forest import trials as random_trials
from workflow_lib.api import InputError, analyse
from workflow_lib.config.figures import Kind
from workflow_lib.figures import fonts, stage

POINTS_A_MM = 72 / 25.4
TEXT = "{http://www.w3.org/2000/svg}text"


def numbers(pattern, content):
    return [float(number) for number in re.findall(pattern, content)]


def forest_of(data=None, **figures):
    results = results_of(trials) if data is None else analyse(data, measure="RR", models=WALD, **LEAN)
    return [drawn for drawn in stage.draw(styled(results, kinds="forest", **figures)) if "_by_" not in drawn.name]


def names_in(drawn):
    return [cells[0] for cells in lines(drawn.figure) if cells[0].startswith("Trial")]


def test_the_gallery_has_every_kind():
    assert {kind for kinds in KINDS_OF.values() for kind in kinds.split()} == set(get_args(Kind))


@pytest.mark.slow
@pytest.mark.parametrize("analysis", KINDS_OF)
def test_each_kind_has_the_width_font_and_type_that_were_asked_for(analysis):
    rules = {"width_mm": 85, "font": "DejaVu Serif", "font_size": 8, "title": False}
    for kind in KINDS_OF[analysis].split():
        pages = list(stage.draw(styled(results_of(analysis), kinds=kind, **rules)))
        assert pages, kind
        for drawn in pages:
            content = drawn.file("svg")
            svg = ElementTree.fromstring(content)
            styles = " ".join(text.get("style") for text in svg.iter(TEXT))
            assert float(svg.get("width")[:-2]) == pytest.approx(85 * POINTS_A_MM), drawn.name
            assert float(svg.get("height")[:-2]) <= 220 * POINTS_A_MM, drawn.name
            assert set(numbers(r"([\d.]+)px", styles)) == {8}, drawn.name
            assert styles.count("DejaVu Serif") == len(list(svg.iter(TEXT))), drawn.name
            assert b"opacity: 0." not in content and b'opacity="0.' not in content, drawn.name
            assert faults_of(drawn.recording) == [], drawn.name


@pytest.mark.parametrize(("kind", "width", "size"), [("forest", 120, 6.5), ("funnel", 180, 9)])
def test_each_format_has_the_width_and_the_smallest_type(kind, width, size):
    drawn = next(stage.draw(styled(results_of(trials), kinds=kind, width_mm=width, font_size=size, dpi=127)))
    for form in ("png", "tiff"):
        assert Image.open(io.BytesIO(drawn.file(form))).width == 5 * width
    pdf, eps = drawn.file("pdf"), drawn.file("eps")
    assert numbers(rb"/MediaBox \[ 0 0 ([\d.]+)", pdf) == pytest.approx([width * POINTS_A_MM])
    assert numbers(rb"%%HiResBoundingBox: 0.0+ 0.0+ ([\d.]+)", eps) == pytest.approx([width * POINTS_A_MM])
    page = zlib.decompressobj().decompress(pdf.partition(b"stream\n")[2])
    assert min(numbers(rb"([\d.]+)\s+Tf", page)) == pytest.approx(size)
    assert min(numbers(rb"([\d.]+) selectfont", eps)) == pytest.approx(size)


def test_type_that_cannot_fit_is_refused():
    with pytest.raises(InputError, match="width_mm of at least 102"):
        analyse(random_trials(2), measure="RR", figures={"width_mm": 85, "font_size": 12})


def test_columns_without_room_are_named_and_the_estimates_stay():
    (narrow,), (wide,) = forest_of(width_mm=85), forest_of(width_mm=180)
    assert line(narrow.figure, "Trial 1") == ["Trial 1", "0.41 (0.13 to 1.26)"]
    assert "no room for the studies' data and the weights" in narrow.warnings[0]
    assert line(wide.figure, "Trial 1")[1:6] == ["4", "123", "11", "139", "0.41 (0.13 to 1.26)"]
    assert wide.warnings == []


@pytest.mark.parametrize(
    ("figures", "cells"),
    [
        ({"width_mm": 120, "font_size": 8}, ["12/140", "20/138", "0.59 (0.30 to 1.16)"]),
        ({"width_mm": 85, "columns": ["data"]}, ["12/140", "20/138"]),
        ({"width_mm": 85, "columns": ["events_treated", "n_control", "weight"]}, ["12", "138", "50.0%"]),
    ],
)
def test_counts_are_joined_before_they_are_left_out_but_never_across_arms(figures, cells):
    data = random_trials(2).assign(events_treated=12, n_treated=140, events_control=20, n_control=138)
    (drawn,) = forest_of(data, **figures)
    assert line(drawn.figure, "Trial 1")[1:] == cells
    assert ("24/280" in [text.text for text in drawn.recording.lettering]) == ("12/140" in cells)
    assert faults_of(drawn.recording) == []


def test_a_forest_plot_has_the_chosen_columns_and_digits():
    (drawn,) = forest_of(columns=["Year", "allocation", "n_treated", "effect", "risk_of_bias"], digits=3)
    assert line(drawn.figure, "Study")[1:5] == ["Year", "Allocation", "Total", "(95% CI)"]
    assert line(drawn.figure, "Trial 2") == ["Trial 2", "1951", "alternate", "306", "0.205 (0.086 to 0.486)"]
    found = lines(drawn.figure)
    assert found[found.index(line(drawn.figure, "Trial 2")) - 1] == ["−"] * 6
    assert line(drawn.figure, "Risk of bias: + low; − some concerns; × high. D1 Randomisation process")
    assert faults_of(drawn.recording) == []


@pytest.mark.parametrize(
    ("figures", "order"),
    [
        ({"sort": "Mean age"}, [3, 1, 4, 2]),
        ({"sort": "mean age", "reverse_sort": True}, [4, 1, 3, 2]),
        ({"sort": "site"}, [4, 2, 1, 3]),
        ({"sort": "year"}, [1, 2, 3, 4]),
    ],
)
def test_any_column_sorts_and_blanks_come_last(figures, order):
    data = random_trials(4).assign(**{"Mean age": [50, None, 9, 61], "site": ["Site 10", "site 9", "", "Home"]})
    assert names_in(forest_of(data, **figures)[0]) == [f"Trial {number}" for number in order]


@pytest.mark.parametrize("figures", [{"sort": "lattitude"}, {"columns": ["lattitude", "effect"]}])
def test_a_column_that_the_sheet_lacks_is_a_fault(figures):
    with pytest.raises(InputError, match="Did you mean latitude"):
        forest_of(**figures)


def test_reported_effects_show_their_participants_and_subgroups_keep_the_files_order():
    data = random_trials(3)[["study"]].assign(estimate=0.2, se=0.1, Participants=[20, 16, 299])
    data["level"] = ["Low", "Medium", "High"]
    results = analyse(data, measure="HR", models=WALD, subgroups=["level"], figures={"kinds": "forest"}, **LEAN)
    _, grouped = stage.draw(results)
    assert [cells[0] for cells in lines(grouped.figure) if cells[0] in set(data["level"])] == list(data["level"])
    assert line(grouped.figure, "Total") == ["Total (3 studies)", "335", "100.0%"]


def test_a_long_plot_breaks_into_pages_that_each_have_the_headings_and_the_axis():
    data = random_trials(70)
    pages = forest_of(data, width_mm=180, height_mm=150)
    assert [drawn.name for drawn in pages] == ["forest", "forest_page2", "forest_page3"]
    assert [name for drawn in pages for name in names_in(drawn)] == list(data["study"])
    for drawn in pages:
        assert drawn.figure.get_figheight() <= 150 / 25.4
        assert all(line(drawn.figure, text) for text in ("Study", "Risk ratio (log", f"Page {drawn.page} of 3"))
        assert faults_of(drawn.recording) == []
        shapes = drawn.figure.artists[0].shapes
        squares = next(own for pen, own in shapes.items() if pen.layer == 2)
        heights = [text.y for text in drawn.figure.artists[0].written if text.text.startswith("Trial")]
        assert [(square[0][1] + square[2][1]) / 2 for square in squares] == pytest.approx(heights)
    assert line(pages[-1].figure, "Random effects")


def test_long_names_wrap_whole():
    (drawn,) = forest_of(width_mm=85)
    assert LONG_NAME in " ".join(cells[0] for cells in lines(drawn.figure))


def test_a_letter_comes_from_another_font_or_is_reported(monkeypatch):
    # Of the fonts that come with matplotlib, only STIX has the Japanese letter の.
    monkeypatch.setattr(fonts, "_installed", lambda: [fonts.DEFAULT, "STIXGeneral"])
    (drawn,) = forest_of(random_trials(2).assign(study=["の 2013", "\U0001e900\U0001e901\u0f00 2022"]))
    supplied = next(text for text in drawn.recording.lettering if text.text == "の 2013")
    assert supplied.families == (fonts.DEFAULT, "STIXGeneral")
    (warning,) = drawn.warnings
    assert warning.startswith("No installed font can draw \U0001e900\U0001e901\u0f00 2022,")


def test_a_font_that_is_not_installed_is_reported():
    (drawn,) = forest_of(font="No Such Type")
    assert drawn.warnings[0].startswith("The font No Such Type is not installed, so DejaVu Sans is used.")
