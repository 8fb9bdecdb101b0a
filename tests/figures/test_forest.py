import math
from dataclasses import replace
from typing import get_args

import numpy as np
import pandas as pd
import pytest

from tests.support import DATA
from workflow_lib.api import InputError, analyse
from workflow_lib.config.figures import Kind
from workflow_lib.core import wording
from workflow_lib.core.kinds import KINDS
from workflow_lib.core.scales import IDENTITY, LOG, LOGIT
from workflow_lib.figures import stage
from workflow_lib.figures.forest import forest
from workflow_lib.figures.risk_of_bias import risk_of_bias
from workflow_lib.figures.scales import spaced_ticks, ticks
from workflow_lib.figures.versions import versions

BCG = pd.read_csv(DATA / "bcg.csv")
LEAN = {"diagnostics": {"skip": ["leave_one_out", "cumulative", "small_studies", "sensitivity"]}}
WALD = {"main": {"method": "random", "test": "z"}}


def trials(count):
    random = np.random.default_rng(count)
    size = random.integers(20, 500, count)
    arms = {f"events_{arm}": random.binomial(size, 0.1) + 1 for arm in ("treated", "control")}
    return pd.DataFrame(
        {"study": [f"Trial {i + 1}" for i in range(count)], **arms, "n_treated": size, "n_control": size}
    )


def lines(figure):
    """The text of each line, left to right, by its first cell."""
    found = {}
    for text in sorted(figure.artists[0].written, key=lambda text: (text.y, text.left)):
        found.setdefault(text.y, []).append(text.text)
    return list(found.values())


def line(figure, start):
    return next(cells for cells in lines(figure) if cells[0].startswith(start))


def assert_legible(figure):
    """No text leaves the figure or touches other text."""
    written = figure.artists[0].written
    boxes = np.array([(t.left, t.left + t.width, t.y - t.size / 2, t.y + t.size / 2) for t in written])
    left, right, top, bottom = boxes.T
    width, height = 72 * figure.get_size_inches()
    assert min(left.min(), top.min(), width - right.max(), height - bottom.max()) > 0
    touching = (left[:, None] < right) & (right[:, None] > left) & (top[:, None] < bottom) & (bottom[:, None] > top)
    assert [(written[i].text, written[j].text) for i, j in np.argwhere(np.triu(touching, 1))] == []


def test_the_bcg_trials_have_their_known_numbers():
    figure = forest(analyse(BCG, measure="RR", models=WALD, **LEAN))
    assert line(figure, "Trial 4") == ["Trial 4", "62", "13598", "248", "12867", "0.24 (0.18 to 0.31)", "9.7%"]
    assert line(figure, "Total (13 studies)") == ["Total (13 studies)", "1065", "191064", "1510", "166283", "100.0%"]
    assert line(figure, "Random") == ["Random effects (REML)", "0.49 (0.34 to 0.70)"]
    assert line(figure, "Prediction") == ["Prediction interval", "(0.15 to 1.55)"]
    assert line(figure, "Heterogeneity") == ["Heterogeneity: τ² = 0.313; I² = 92%; Q = 152.23, df = 12, p < 0.001"]


def test_the_diamond_lies_where_the_axis_says():
    results = analyse(BCG, measure="RR", models=WALD, **LEAN)
    sheet = forest(results).artists[0]
    one, half = (next(t.x for t in sheet.written if t.text == label and t.align == "center") for label in ("1", "0.5"))
    (diamond,) = next(shapes for pen, shapes in sheet.shapes.items() if pen.layer == 4)
    read_off = [2 ** ((x - one) / (one - half)) for x, _ in diamond[:3]]
    assert read_off == pytest.approx(results.table("summary").loc[0, ["lower", "effect", "upper"]].tolist())


def test_each_study_has_the_marks_of_its_rows_in_the_tables():
    results = analyse(BCG, measure="RR", models=WALD, figures={"axis_limits": [0.05, 20], "sort": "effect"}, **LEAN)
    sheet = forest(results).artists[0]
    one, tenth = (next(t.x for t in sheet.written if t.text == label and t.align == "center") for label in ("1", "0.1"))
    squares, bars = (np.array(next(own for pen, own in sheet.shapes.items() if pen.layer == at)) for at in (2, 3))
    read_off = 10 ** ((np.column_stack([squares[:, :, 0].mean(axis=1), bars[:, :, 0]]) - one) / (one - tenth))
    studies = results.table("studies").sort_values("estimate")
    margins = np.outer(studies["se"], [0, -1.959964, 1.959964])
    assert read_off == pytest.approx(np.exp(studies[["estimate"]].to_numpy() + margins))
    areas = np.ptp(squares[:, :, 0], axis=1) ** 2
    assert 100 * areas / areas.sum() == pytest.approx(studies["weight"].tolist())
    names = [text for text in sheet.written if text.text.startswith("Trial")]
    assert [(name.text, name.y) for name in names] == list(zip(studies["study"], bars[:, 0, 1], strict=True))


def test_outcomes_of_different_sizes_do_not_make_a_second_model_seem_to_use_other_studies():
    data = pd.read_csv(DATA / "simulated_times.csv")
    results = analyse(data, measure="SMD", dependence="outcomes", **LEAN)
    assert results.table("summary")["k"].nunique() > 1
    assert [cells for cells in lines(forest(results)) if cells[0].startswith("From ")] == []


@pytest.mark.parametrize("count", [1, 2, 20, 200])
def test_nothing_is_clipped_or_overlaps(count):
    data = trials(count).assign(zone=lambda d: np.where(d.index % 2, "a very long name for a subgroup " * 4, "b"))
    data.loc[0, "study"] = "A collaborative group with a name far too long for any journal's column, 2019"
    data["rob_randomisation"], data["rob_" + "measurement_of_the_outcome_" * 4] = "low", "high"
    figures = {"favours": ["Favours " + "treatment " * 20, "Favours " + "control " * 20], "arms": ["W" * 60, "x"]}
    results = analyse(data, measure="OR", title="A long title " * 20, subgroups=["zone"], figures=figures, **LEAN)
    for figure in (forest(results), forest(results, by="zone"), risk_of_bias(results)):
        assert_legible(figure)
        assert data.loc[0, "study"] in " ".join(cells[0] for cells in lines(figure))


def test_thousands_of_studies_fit_a_page():
    figure = forest(analyse(trials(3000), measure="RR", models=WALD, **LEAN))
    assert figure.get_figheight() < 10
    assert line(figure, "There are too many rows") and line(figure, "Random")


@pytest.mark.parametrize(
    ("measure", "columns", "expected"),
    [
        ("PROPORTION", {"events": [0, 9, 20], "n": [20, 30, 20]}, ["0", "20", "0.00 (0.00 to 0.17)"]),
        ("RATE", {"events": [10, 0, 5], "time": [100, 30, 20]}, ["10", "100", "0.10 (0.048 to 0.18)"]),
        ("MD", {"estimate": [-2e-9, 1e-9, 0], "se": [1e-9] * 3}, ["−2.00e−9 (−3.96e−9 to −4.00e−11)"]),
        (
            "MD",
            {
                f"{name}_{arm}": [value + (arm == "treated")] * 3
                for arm in ("treated", "control")
                for name, value in (("mean", 5.5), ("sd", 2), ("n", 49))
            },
            ["6.5", "3", "50", "5.5", "2", "49", "1.00 (−0.003 to 2.00)"],
        ),
    ],
)
def test_each_kind_of_table_shows_its_own_data(measure, columns, expected):
    figure = forest(analyse(pd.DataFrame({"study": ["A", "B", "C"], **columns}), measure=measure, **LEAN))
    assert line(figure, "A")[1:-1] == expected
    assert_legible(figure)


def test_a_new_kind_shows_its_own_columns_and_adds_only_counts(monkeypatch):
    data = pd.DataFrame({"study": ["A", "B"], "estimate": [0.5, 0.25], "se": 0.1})
    results = analyse(data, measure="GENERIC", **LEAN)
    monkeypatch.setitem(KINDS, "new", replace(KINDS["reported"], name="new", arms=(), parts={"r": "r", "n": "Pairs"}))
    figure = forest(replace(results, rows=results.rows.assign(kind="new", r=[0.5, 0.25], n=[40, 60])))
    assert line(figure, "Study")[1:3] == ["r", "Pairs"]
    assert line(figure, "A")[1:3] == ["0.50", "40"]
    assert line(figure, "Total") == ["Total (2 studies)", "100", "100.0%"]


def test_participants_are_summed_by_study():
    data = pd.DataFrame({"study": ["A"] * 8 + ["B"] * 8, "treated": [0, 1] * 8, "events": [1, 0, 1, 1, 0, 0, 1, 0] * 2})
    figure = forest(analyse(data, measure="OR", models={"main": {"method": "glmm", "structure": "common"}}))
    assert line(figure, "A")[1:5] == ["1", "4", "3", "4"]
    assert line(figure, "Total")[1:5] == ["2", "8", "6", "8"]


def test_corrected_omitted_and_excluded_studies_are_explained():
    data = BCG.copy()
    data.loc[0, "events_treated"] = data.loc[1, "events_treated"] = data.loc[1, "events_control"] = 0
    figure = forest(analyse(data, measure="RR", models=WALD, exclude={"Trial 3": "quasi-randomised"}, **LEAN))
    assert line(figure, "Trial 1 *") and line(figure, "* 0.5 added")
    assert line(figure, "Trial 2 †")[-1] == "Not estimable"
    assert line(figure, "† No events") and line(figure, "Total")[0] == "Total (11 of 12 studies)"
    assert "1 study is excluded (Trial 3). Reason: quasi-randomised." in " ".join(cells[0] for cells in lines(figure))


def test_an_analysis_without_an_estimate_is_still_drawn():
    figure = forest(analyse(trials(2).assign(events_treated=0, events_control=0), measure="OR", models=WALD))
    assert line(figure, "Random")[-1] == "Not estimable"
    assert_legible(figure)


def test_an_intercept_is_not_drawn_as_a_pooled_effect():
    figure = forest(analyse(BCG, measure="RR", models={"m": {"method": "random", "moderators": ["latitude"]}}, **LEAN))
    assert not [pen for pen in figure.artists[0].shapes if pen.layer == 4]
    assert line(figure, "Every model has moderators")


def test_a_shared_control_is_not_added_twice():
    data = pd.concat([trials(4), trials(4).head(1).assign(events_treated=3)])
    figure = forest(analyse(data, measure="OR", dependence="shared_control"))
    assert line(figure, "Total") == ["Total (4 studies)", "100.0%"]


def test_subgroups_have_subtotals_and_a_test():
    data = BCG.assign(zone=np.where(BCG["latitude"] > 35, "temperate", "tropical"))
    results = analyse(data, measure="RR", models=WALD, subgroups=["zone"], figures={"kinds": "forest"}, **LEAN)
    drawn = {one.name: one.figure for one in stage.draw(results)}
    assert list(drawn) == ["forest", "forest_by_zone"]
    subtotals = [cells for cells in lines(drawn["forest_by_zone"]) if cells[0].startswith("Subtotal")]
    for cells, row in zip(subtotals, results.table("subgroups").itertuples(), strict=True):
        assert int(cells[1]) == data.loc[data["zone"] == row.subgroup, "events_treated"].sum()
        assert cells[5] == wording.interval(row.effect, row.lower, row.upper, LOG, 2)
    assert "df = 1" in line(drawn["forest_by_zone"], "Subgroup differences")[0]


def test_sorting_and_axis_limits():
    figures = {"sort": "effect", "axis_limits": [0.1, 10]}
    found = lines(forest(analyse(BCG, measure="RR", models=WALD, figures=figures, **LEAN)))
    effects = [float(cells[5].split()[0]) for cells in found if cells[0].startswith("Trial")]
    assert effects == sorted(effects)
    assert ["0.1", "0.2", "0.5", "1", "2", "5", "10"] in found


@pytest.mark.parametrize("figures", [{"kinds": ["forrest"]}, {"favours": ["left"]}, {"axis_limits": [3, 1]}])
def test_bad_settings_are_refused(figures):
    with pytest.raises(InputError, match=next(iter(figures))):
        analyse(BCG, measure="RR", figures=figures)


def test_the_config_knows_every_kind():
    assert sorted(get_args(Kind)) == sorted(["forest", *(kind.name for kind in stage.FIGURES)])


@pytest.mark.parametrize(
    ("low", "high", "scale"),
    [
        (-3, 3, LOG),
        (0.001, 0.02, LOG),
        (-300, 200, LOG),
        (-9, -5, LOGIT),
        (-1, 6, LOGIT),
        (1e-9, 3e-9, IDENTITY),
    ],
)
def test_ticks_are_few_and_where_their_labels_say(low, high, scale):
    places, labels = ticks(low, high, scale)
    values = np.array([float(label.replace("−", "-")) for label in labels])
    assert 2 <= len(labels) <= 8
    assert places == pytest.approx(
        {LOG: np.log, LOGIT: lambda p: np.log(p / (1 - p)), IDENTITY: np.array}[scale](values)
    )


def test_versions_in_another_measure_are_not_put_on_the_axis():
    results = analyse(BCG, measure="RR", models=WALD, **LEAN)
    history = pd.DataFrame(
        [("2019", "OR", 5, 0.4, 0.2, 0.8), ("2020", "RR", 0, *[math.nan] * 3), ("current", "RR", 13, 0.49, 0.34, 0.7)],
        columns=["version", "measure", "k", "effect", "lower", "upper"],
    ).assign(analysis="", model="main", term="effect")
    assert versions(results, "main") is None
    figure = versions(replace(results, tables=results.tables | {"versions": history}), "main")
    expected = ["Measured as OR", "Not estimable", "0.49 (0.34 to 0.70)"]
    assert [line(figure, name)[-1] for name in ("2019", "2020", "Current")] == expected


def test_an_axis_of_ratios_near_one_with_room_for_one_tick_has_it():
    assert spaced_ticks(-0.03, 0.06, LOG, length=10, size=7)[1] == ["1"]


def test_a_crowded_axis_keeps_no_effect_and_the_ticks_that_fit_beside_it():
    assert spaced_ticks(math.log(0.62), math.log(1.48), LOG, length=56, size=7)[1] == ["0.8", "1", "1.4"]
