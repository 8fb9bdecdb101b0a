"""Networks, several outcomes and nested levels as whole reviews: faults, refits, words, figures and versions."""

import numpy as np
import pandas as pd
import pytest

from data import simulated_multivariate as simulated
from tests.models.multivariate.related import ARMS, LEVELS, TIMES, fit, network
from tests.models.multivariate.test_network import as_pairs, close
from workflow_lib.api import InputError, analyse
from workflow_lib.extraction.inference.proposal import Inference
from workflow_lib.extraction.inference.questions import Interview
from workflow_lib.figures import stage
from workflow_lib.figures.canvas import Canvas
from workflow_lib.history.comparison import compare_dataset
from workflow_lib.history.reading import Version
from workflow_lib.history.sentences import sentences
from workflow_lib.pipeline.headline import headline
from workflow_lib.report.methods import methods_paragraph, references_for
from workflow_lib.report.sections import sections_of

NETWORK = {"type": "network", "measure": "OR", "reference_treatment": "Placebo", "better": "lower"}
OUTCOMES = {"measure": "SMD", "dependence": "outcomes", "sampling_correlation": 0.5}
NESTED = {"measure": "SMD", "dependence": "clustered", "models": {"m": {"method": "multilevel", "levels": ["country"]}}}
QUICK = {"models": {"m": {"method": "network", "tau2": "DL"}}, "diagnostics": {"skip": "leave_one_out"}}
PAIRS = as_pairs(ARMS)
THREE_ARMS = PAIRS.index[PAIRS["study"].duplicated()][0]


@pytest.fixture(scope="module")
def results():
    more = [("Trial 21", "Diet", 0, 50, 50), ("Trial 21", "Placebo", 9, 50, 50)]
    return analyse(pd.concat([ARMS, pd.DataFrame(more, columns=ARMS.columns)]), **NETWORK)


def edited(rows, at, **cells):
    rows = rows.copy()
    for name, value in cells.items():
        rows.loc[at, name] = value
    return rows


@pytest.mark.parametrize(
    ("rows", "settings", "fault"),
    [
        (edited(ARMS, 1, treatment="Placebo"), NETWORK, "row 3 (Trial 1): the study has the treatment Placebo twice"),
        (ARMS[1:], NETWORK, "the study has only one arm"),
        (ARMS, NETWORK | {"reference_treatment": "placebos"}, "reference_treatment is placebos, which no study has"),
        (PAIRS.drop(THREE_ARMS), NETWORK, "has 3 treatments, but an effect for only 2 of their 3 pairs"),
        (
            edited(ARMS, 1, age=9),
            NETWORK | {"models": {"m": {"method": "network", "moderators": "age"}}},
            "age differs",
        ),
        (
            edited(PAIRS, THREE_ARMS, variance=50.0),
            NETWORK,
            "the standard errors of the study's pairs cannot be those of one trial",
        ),
        (
            edited(ARMS, 1, age=np.nan),
            NETWORK | {"models": {"m": {"method": "network", "moderators": "age"}}},
            "age is blank, but not on the study's first row",
        ),
        (ARMS, NETWORK | {"subgroups": ["age"]}, "subgroups: this is not offered"),
        (ARMS, NETWORK | {"adjust": "clusters"}, "adjust: a network's rows are not"),
        (
            TIMES.assign(sampling_covariance=0.001, reverse="no"),
            OUTCOMES | {"adjust": "reverse"},
            "would no longer hold",
        ),
        (TIMES.assign(sampling_covariance=0.001, per=5), OUTCOMES, "per rescales the estimates"),
        (ARMS, NETWORK | {"dependence": "clustered"}, "dependence: a network allows"),
        (ARMS, NETWORK | {"models": {"m": {"method": "random"}}}, "random cannot be fitted to a network"),
        (ARMS, {"measure": "OR", "models": {"m": {"method": "network"}}}, "needs type: network"),
        (TIMES.drop(columns="outcome"), OUTCOMES, "needs the column outcome"),
        (edited(TIMES, 1, outcome="Month 1"), OUTCOMES, "has the outcome Month 1 twice"),
        (TIMES.assign(sampling_covariance=0.5), OUTCOMES, "implies a correlation of ±1 or beyond"),
        (TIMES, OUTCOMES | {"models": {"m": {"method": "random"}}}, "random would mix the outcomes"),
        (edited(LEVELS, LEVELS["study"].duplicated().idxmax(), country="Other"), NESTED, "country differs"),
    ],
)
def test_faults_are_named(rows, settings, fault):
    with pytest.raises(InputError) as error:
        analyse(rows, **settings)
    assert fault in str(error.value)


def test_a_reversed_pair_draws_a_warning():
    reversed_pair = edited(PAIRS, THREE_ARMS, estimate=1 - PAIRS["estimate"][THREE_ARMS])
    warnings = analyse(reversed_pair, **NETWORK, diagnostics={"skip": "leave_one_out"}).table("warnings")
    assert list(warnings["check"]) == ["pairs_do_not_add_up"]


def test_what_a_network_ignores_or_lacks_draws_a_warning():
    rows = ARMS.assign(part=np.where(ARMS["study"] == "Trial 1", "x", "y"))
    rows = edited(rows, rows["study"] == "Trial 2", cluster_size=20)
    rows = edited(rows, (rows["study"] == "Trial 1") & (rows["treatment"] == "Placebo"), treatment="Diet")
    warnings = analyse(rows, by="part", **NETWORK, **QUICK).table("warnings").set_index("check")
    assert warnings.loc["network_not_adjusted", "study"] == "Trial 2"
    assert warnings.loc["network_lacks_reference", "analysis"] == "x"


def test_selecting_treatments_leaves_out_the_lone_arms():
    kept = ["Placebo", "Drug 1", "Drug 2"]
    rows = ARMS[ARMS["treatment"].isin(kept)]
    found = analyse(ARMS, select={"treatment": kept}, **NETWORK, **QUICK)
    expected = fit(network(rows[rows.duplicated("study", keep=False)]), "network", tau2="DL")["summary"]
    close(found.table("summary")[["estimate", "se", "k"]], expected[["estimate", "se", "k"]])
    assert "network_one_arm" in set(found.table("warnings")["check"])


def test_a_treatment_that_drops_out_is_named_once():
    more = [("Trial 21", "Diet", 0, 50, 50), ("Trial 21", "Placebo", 0, 50, 50)]
    found = analyse(pd.concat([ARMS, pd.DataFrame(more, columns=ARMS.columns)]), **NETWORK, **QUICK)
    (section,) = sections_of(found, "a", [""])
    for text in (headline(found.tables, None), " ".join(section.sentences + section.caveats)):
        assert text.count("The network lacks Diet") == text.count("(Trial 21)") == 1
    tables = {table.name: table.html for table in section.tables}
    assert "studies" not in tables and "ranking" in tables


def test_a_star_says_that_its_consistency_cannot_be_checked(results):
    star = ARMS[ARMS.groupby("study")["treatment"].transform(lambda own: len(own) == 2 and "Placebo" in set(own))]
    for found, expected in ((analyse(star, **NETWORK, **QUICK), True), (results, False)):
        assert ("consistency cannot be checked" in " ".join(sections_of(found, "a", [])[0].sentences)) == expected


def test_a_network_has_its_own_limit_on_refits():
    rows, model = simulated.network(np.random.default_rng(1), 40, 4), QUICK["models"]
    assert analyse(rows, **NETWORK, models=model).table("without_study")["study"].nunique() == 40
    limited = analyse(rows, **NETWORK, models=model, diagnostics={"max_studies_network": 39})
    assert "Raise diagnostics.max_studies_network" in " ".join(limited.table("warnings")["message"])


def test_one_outcome_is_not_said_to_have_a_covariance():
    for rows, several in ((TIMES[TIMES["outcome"] == "Month 1"], False), (TIMES[TIMES["outcome"] != "Month 1"], True)):
        methods = methods_paragraph(analyse(rows, **OUTCOMES, diagnostics=QUICK["diagnostics"]))
        assert ("unstructured" in methods) == several != ("only one outcome" in methods)


def test_levels_are_not_calibrated_as_if_the_studies_were_independent():
    settings = NESTED | {"models": NESTED["models"] | {"plain": {"method": "common"}}, "calibrate": {"replicates": 100}}
    found = analyse(LEVELS.drop_duplicates("study"), **settings, diagnostics=QUICK["diagnostics"])
    assert list(found.table("calibration", "m")["status"]) == ["not_estimable"]


def test_each_refit_is_the_fit_without_that_study(results):
    refits = results.table("without_study", "random").set_index(["study", "term"]).loc["Trial 21"]
    assert refits.loc["effect[Diet]", "status"] == "not_estimable"
    columns = ["estimate", "se", "tau2"]
    close(refits.drop("effect[Diet]")[columns], fit(network(), "network")["summary"][columns])


def test_the_words_name_the_reference_and_only_what_was_done(results):
    sentence = sections_of(results, "a", [""])[0].sentences[0]
    assert sentence.startswith("Odds ratio for Diet against Placebo")
    assert sentence.endswith(f"from a network of 21 studies with {ARMS['n'].sum() + 100:,} participants.")
    assert "against Placebo" in headline(results.tables, None)
    methods = methods_paragraph(results)
    assert "0.5 was added to each cell" in methods and "P-scores" in methods and "funnel" not in methods
    assert any(reference.startswith("Salanti") for reference in references_for([methods]))


@pytest.mark.parametrize("treatments", [2, 50])
def test_no_text_of_a_figure_is_clipped_or_covered(treatments):
    rows = simulated.network(np.random.default_rng(1), treatments + 10, treatments)
    results = analyse(rows, **NETWORK, models={"m": {"method": "network", "tau2": "DL"}})
    figures = {drawn.name: drawn.figure for drawn in stage.draw(results)}
    assert {"network_graph", "network_forest", "league_table"} <= figures.keys()
    for name, figure in figures.items():
        (canvas,) = figure.findobj(Canvas)
        left, right, y = np.array([(own.left, own.left + own.width, own.y) for own in canvas.written]).T
        assert left.min() >= 0 and right.max() <= 72 * figure.get_figwidth(), name
        assert ((left[:, None] < right) & (right[:, None] > left) & (np.abs(y[:, None] - y) < 7)).sum() == len(y), name


def test_diff_does_not_compare_effects_against_different_references(results):
    def version(own):
        return Version(own.settings, own.rows[own.rows.columns[:-5]], own.table("summary"), "")

    new = analyse(ARMS, **NETWORK | {"reference_treatment": "Drug 1"}, diagnostics={"skip": "leave_one_out"})
    shifts = compare_dataset(version(results), version(new))["shifts"]
    assert "effect[Drug 2] against Placebo" in set(shifts["term"]) and shifts["shift"].isna().all()
    said = " ".join(sentences({"shifts": shifts.assign(dataset="data")}))
    assert "the odds ratio for Drug 2 against Placebo is no longer estimated" in said
    assert "the odds ratio for Drug 2 against Drug 1 is new" in said


@pytest.mark.parametrize("rows", [ARMS.assign(cluster_size=10, icc=0.05), PAIRS.rename(columns={"estimate": "logOR"})])
def test_init_offers_a_network(rows, tmp_path):
    def answer(question):
        return next((at for at, option in enumerate(question.options) if "in a network" in option), 0)

    rows.to_csv(tmp_path / "trials.csv", index=False)
    (proposal,) = Inference(tmp_path / "trials.csv", "trials.csv").proposals(Interview(answer))
    settings = proposal.draft.settings
    assert not proposal.faults and len(proposal.tables["rows"]) == len(rows)
    assert (settings["type"], settings["reference_treatment"], settings["better"]) == ("network", "Placebo", "lower")
