import io
import re
import shutil
import subprocess
import warnings
from concurrent.futures import ThreadPoolExecutor
from xml.etree import ElementTree

import matplotlib
import numpy as np
import pytest
from PIL import Image

from workflow_lib.core.measures import MEASURES
from workflow_lib.core.scales import LOG
from workflow_lib.figures.chart import Axis, Chart, literal
from workflow_lib.figures.intervals import Row, interval_plot
from workflow_lib.figures.scales import axis_name
from workflow_lib.figures.stage import render

NAMES = ["Cost $5 to $10", "A & B <2001>", r"50%_\frac", "Łukasz Öz", "Иванов", "试验 2003"]
FORMATS = ["png", "svg", "pdf", "tiff", "eps"]


def table():
    return interval_plot([Row(name, 1.5, 0.5, 3) for name in [*NAMES, "bell\a"]], MEASURES["RR"], title="τ² in $")


def plot():
    chart = Chart(NAMES[0])
    axes = chart.add_panel(Axis(axis_name("Risk ratio", LOG), LOG), Axis("Place")).axes
    axes.plot([-1, 1], [0, 1], "o-")
    for at, name in enumerate(NAMES):
        axes.text(0, at / 8, literal(name))
    return chart.finish()


@pytest.mark.parametrize("make", [table, plot])
def test_users_text_stays_text_in_svg(make):
    texts = ElementTree.fromstring(render(make(), "svg")).iter("{http://www.w3.org/2000/svg}text")
    assert {*NAMES, "Risk ratio (log scale)"} <= {text.text for text in texts}


@pytest.mark.skipif(not shutil.which("pdftotext"), reason="needs pdftotext")
@pytest.mark.parametrize("make", [table, plot])
def test_users_text_stays_text_in_pdf(make):
    content = render(make(), "pdf")
    found = subprocess.run(["pdftotext", "-enc", "UTF-8", "-", "-"], input=content, capture_output=True, check=True)
    assert [name for name in NAMES[:5] if name not in found.stdout.decode()] == []
    assert b"/Type3" not in content


@pytest.mark.parametrize(("name", "font_type"), [("Łukasz τ", b"42"), ("Иванов", b"3"), ("试验 \u0f00", b"3")])
def test_an_eps_file_defines_each_font_once_with_every_glyph_and_never_a_whole_truetype_font(name, font_type):
    content = render(interval_plot([Row(name, 1.5, 0.5, 3)], MEASURES["RR"]), "eps")
    names = re.findall(rb"/FontName /(\S+) def", content)
    assert len(names) == len(set(names)) >= 2
    assert set(re.findall(rb"/FontType (\d+) def", content)) == {font_type}
    fonts, _, drawing = content.partition(b"%%EndProlog")
    assert set(re.findall(rb"/(\S+) glyphshow", drawing)) <= set(re.findall(rb"/([\w.]+)", fonts))


def test_bytes_do_not_depend_on_order_or_threads_and_nothing_global_changes():
    before = dict(matplotlib.rcParams)
    jobs = [(make, form) for make in (table, plot) for form in FORMATS]
    with warnings.catch_warnings():
        warnings.simplefilter("error", UserWarning)
        reused = {make: make() for make in (table, plot)}
        in_turn = [render(reused[make], form, 72) for make, form in jobs[::-1]][::-1]
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(lambda job: render(job[0](), job[1], 72), jobs)) == in_turn
    assert dict(matplotlib.rcParams) == before


def test_a_png_has_the_pixels_of_the_tiff_that_pillow_writes():
    png, tiff = (Image.open(io.BytesIO(render(table(), form, 150))) for form in ("png", "tiff"))
    assert png.info["dpi"] == pytest.approx((150, 150), abs=0.02)
    assert (tiff.mode, tiff.info["compression"], tiff.info["dpi"]) == ("RGB", "tiff_lzw", (150, 150))
    assert np.array_equal(png, tiff)


def test_a_recording_draws_what_matplotlib_draws():
    chart = Chart("")
    axes = chart.add_panel(Axis(""), None).axes
    axes.plot([0, 3], [0, 3], "o--")
    axes.scatter([0.2, 0.8], [0.9, 0.3], [40, 400], ["red", "blue"])
    axes.fill_between([0, 2], [0.1, 0.2], color="green")
    axes.set(xlim=(0, 1), ylim=(0, 1))
    figure, own = chart.finish(), io.BytesIO()
    axes.set_xticks([])
    figure.set_size_inches(4, 3)
    figure.savefig(own, format="png", dpi=150)
    assert np.array_equal(Image.open(io.BytesIO(render(figure, "png", 150))), Image.open(own).convert("RGB"))
