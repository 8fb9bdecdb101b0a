"""The Python API, and the names that programs rely on."""

import io
import json
import re
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from PIL import Image

import poolwise
from tests.product.surface import PINNED, surface
from tests.reviews import trials
from tests.support import DATA, ROOT
from workflow_lib import api
from workflow_lib.api import InputError, analyse, draw
from workflow_lib.figures import stage


def test_no_public_name_is_lost_and_each_new_one_is_pinned():
    assert surface() == json.loads(PINNED.read_text())


def test_the_api_gives_the_pipelines_tables(review):
    assert review.build() is None
    table = trials()
    results = analyse(table, name="one", measure="OR", by="outcome")
    pd.testing.assert_frame_equal(table, trials())
    for name in ("summary", "studies", "tests", "findings"):
        written = review.table(name).query("dataset == 'one'")
        pd.testing.assert_frame_equal(results.table(name), written, check_dtype=False)
    assert isinstance(draw(results, "Outcome 2")["forest"], Figure)
    with pytest.raises(InputError, match="Outcome 1"):
        draw(results)


def test_faults_say_where_and_what_to_do():
    with pytest.raises(InputError, match="Did you mean measure"):
        analyse(trials(), mesure="OR")
    with pytest.raises(InputError) as caught:
        analyse(trials()[:2].assign(n_treated=2), measure="OR")
    assert ["more than n_treated" in fault.problem for fault in caught.value.faults] == [True, True]


def test_a_warning_that_several_models_share_is_given_once():
    results = analyse(pd.read_csv(DATA / "simulated_doses.csv"), measure="RR", doses=[500])
    assert len(results.models) == 2
    assert sum("500" in message for message in results.table("warnings")["message"]) == 1


@pytest.fixture(scope="module")
def bcg():
    return poolwise.analyse(DATA / "bcg.csv", measure="RR", tau2="DL", test="z")


def test_poolwise_gives_the_api_and_imports_it_only_when_asked():
    assert {name: getattr(poolwise, name) for name in poolwise.__all__} == {n: getattr(api, n) for n in api.__all__}
    code = "import sys, poolwise; print('pandas' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", code], cwd=ROOT, text=True).strip() == "False"


def test_a_single_models_keys_give_what_models_does(bcg):
    models = {"random": {"method": "random", "tau2": "DL", "test": "z"}}
    in_full = analyse(pd.read_csv(DATA / "bcg.csv"), "bcg", measure="RR", models=models)
    pd.testing.assert_frame_equal(bcg.table("summary"), in_full.table("summary"))
    (row,) = bcg.summary().itertuples()
    assert (row.effect, row.lower, row.upper, row.tau2) == pytest.approx((0.4896, 0.3449, 0.6950, 0.3088), abs=1e-4)


@pytest.mark.parametrize(
    ("keywords", "words"),
    [
        ({"tua2": "DL"}, "Did you mean tau2"),
        ({"tau2": "DK"}, "settings, tau2: 'DK' is not a known choice"),
        ({"method": "randon"}, "Did you mean random"),
        ({"method": "fixed"}, "fixed-effect model is called common"),
        ({"method": "dl"}, "method: random, with tau2: DL"),
        ({"method": "network"}, "settings, method: the method network needs type: network"),
        ({"reference": "Placebo"}, "reference_treatment"),
        ({"method": "common", "tau2": "DL"}, "common does not take tau2"),
        ({"tau_prior": "uniform_tau2"}, "Set method to one that does: bayes"),
        ({"tau2": "DL", "models": {"main": {"method": "random"}}}, "tau2 cannot stand beside models"),
    ],
)
def test_a_wrong_keyword_is_explained(keywords, words):
    with pytest.raises(InputError, match=words):
        analyse(trials(), measure="OR", **keywords)


def test_what_is_no_table_is_refused():
    with pytest.raises(InputError, match="Give a pandas DataFrame, or the path"):
        analyse({"study": []}, measure="OR")
    with pytest.raises(InputError, match=r"absent\.csv: it cannot be opened"):
        analyse("absent.csv", measure="OR")


def test_an_unknown_name_is_an_error_and_a_table_without_rows_is_empty(bcg):
    with pytest.raises(InputError, match="Did you mean summary"):
        bcg.table("sumary")
    with pytest.raises(InputError, match="no model randm"):
        bcg.table("summary", model="randm")
    with pytest.raises(InputError, match="Did you mean sort"):
        bcg.forest(srot="effect")
    assert bcg.table("ranking").empty


def test_a_result_prints_its_estimate_and_its_method(bcg):
    for shown in (repr(bcg), bcg._repr_html_()):
        assert all(words in shown for words in ("Risk ratio", "0.49 (0.34 to 0.70)", "95% CI", "0.309", "92%", "DL"))


def test_many_analyses_print_on_one_screen_and_their_names_are_no_markup():
    table = trials(11).assign(outcome=lambda table: "<b>" + table["outcome"] + " at long last" * 9)
    result = analyse(table, measure="OR", by="outcome", method="common")
    lines = repr(result).splitlines()
    assert len(lines) <= 24 and max(map(len, lines)) <= 100
    assert ".summary() has all 11 rows" in repr(result)
    assert "&lt;b&gt;Outcome 1" in result._repr_html_()


def test_a_fit_that_fails_says_why():
    result = analyse(trials()[:3].assign(events_treated=0, events_control=0), measure="OR", method="random")
    assert result.summary()["note"][0] in " ".join(repr(result).split())


@pytest.mark.slow
@pytest.mark.parametrize(
    ("file", "keywords", "method"),
    [
        ("simulated_doses", {"measure": "RR", "tau2": "ML"}, "trend"),
        ("simulated_network", {"measure": "OR", "type": "network", "tau2": "DL"}, "network"),
        ("simulated_prevalence", {"measure": "PROPORTION", "tau2": "DL"}, "random"),
        ("simulated_accuracy", {"measure": "ACCURACY", "structure": "common"}, "glmm"),
    ],
)
def test_each_kind_of_table_finds_its_method_and_its_forest_plot(file, keywords, method):
    result = analyse(DATA / f"{file}.csv", **keywords)
    assert list(result.models) == [method]
    drawn = " ".join(text.get_text() for text in result.forest().axes[0].texts)
    for shown in (repr(result), drawn):
        estimates = [float(number) for number in re.findall(r"([\d.]+) \(", shown)]
        assert pytest.approx(result.summary()["effect"][0], abs=0.005) in estimates


def test_a_forest_plot_looks_as_the_pipelines_and_can_be_restyled(bcg):
    def darkness(png):
        return 1 - np.asarray(Image.open(io.BytesIO(png)).convert("L").reduce(10)) / 255

    figure, svg = bcg.forest(), io.StringIO()
    pipelines = stage.render(next(stage.draw(bcg)).figure, "png", 110)
    assert np.corrcoef(darkness(figure._repr_png_()).ravel(), darkness(pipelines).ravel())[0, 1] > 0.95
    (heading,) = (text for text in figure.axes[0].texts if text.get_text() == "Study")
    heading.set(text="Trial, at $1 or $2", color="#123456")
    figure.savefig(svg, format="svg")
    assert ">Trial, at $1 or $2</text>" in svg.getvalue() and "#123456" in svg.getvalue()


def test_the_report_is_one_file_with_its_figures(tmp_path):
    result = analyse(DATA / "bcg.csv", measure="RR", tau2="DL", test="z", figures={"kinds": "forest"})
    page = result.report(tmp_path / "new" / "bcg.html").read_text(encoding="utf-8")
    assert "0.34 to 0.70" in page and "data:image/svg+xml" in page
    with pytest.raises(InputError, match=r"ends in \.html"):
        result.report(tmp_path / "trials.xlsx")


@pytest.mark.filterwarnings("error")
def test_a_sheet_of_hundreds_of_columns_draws_no_warning_from_pandas():
    notes = pd.DataFrame({f"note {number}": range(22) for number in range(240)})
    wide = pd.concat([pd.read_csv(DATA / "beta_blockers.csv"), notes], axis=1)
    assert set(analyse(wide, measure="OR").table("summary")["k"]) == {22}
