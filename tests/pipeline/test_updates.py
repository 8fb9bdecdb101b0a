"""An update costs what changed, and gives a cold run's results."""

import re

import numpy as np
import pandas as pd
import pytest

from tests.reviews import Folder, trials
from tests.support import DATA

RANDOM = {"method": "random"}
COUNT_MODELS = [{"method": "mantel_haenszel"}, {"method": "bayes"}, {"method": "glmm", "structure": "fixed_study"}]
# For each kind of table: a file, its settings, a column in which any number may grow, and models beyond `random`.
KINDS = [
    ("beta_blockers", {"measure": "OR"}, "n_control", COUNT_MODELS),
    ("simulated_doses", {"measure": "RR"}, "n", []),
    ("simulated_clustered", {"measure": "GENERIC", "dependence": "clustered"}, "se", [{"method": "common"}]),
    ("asthma_er_visits", {"measure": "IRR"}, "time_control", COUNT_MODELS[:1]),
    ("simulated_prevalence", {"measure": "PROPORTION"}, "n", [{"method": "common"}]),
    ("simulated_multi_arm", {"measure": "OR", "dependence": "shared_control"}, "n_treated", [{"method": "common"}]),
]
# Names that look like the workflow's own.
COLUMNS = ["source_of_controls", "_order", "fingerprint", "source_", "computed", "_analyses", "index", "folder"]
ANALYSES = ["index.json", "Outcome 1", "_fingerprints.parquet", "forest.svg", "outcome 1", "Décès"]
DIAGNOSTICS = ["leave_one_out", "cumulative", "small_studies", "sensitivity"]
SETTINGS = [{"level": 90}, {"title": "Another title"}, {"subgroup_tau2": "shared"}, {"shards": 2}, {"shards": 1}]


class RandomReview:
    def __init__(self, seed):
        self.rng = np.random.default_rng(seed)
        file, settings, self.size, others = KINDS[seed % len(KINDS)]
        self.column, *self.analyses = [self.any(COLUMNS), *map(str, self.rng.choice(ANALYSES, 2, replace=False))]
        table = pd.read_csv(DATA / f"{file}.csv")
        number = table.groupby("study", sort=False).ngroup()
        self.table = table.assign(
            part=np.array(self.analyses)[number % 2], **{self.column: np.array(["a", "b"])[number // 2 % 2]}
        )
        main = RANDOM if others else {"method": "trend"}
        models = {"main": main, "moderated": main | {"moderators": [self.column]}}
        if others:
            models["other"] = self.any(others)
        figures = {"kinds": ["forest", "dose_slopes"], "formats": ["svg"]}
        self.settings = settings | {"by": ["part"], "subgroups": [self.column], "models": models, "figures": figures}
        # One optional diagnostic a review keeps the test quick.
        self.settings["diagnostics"] = {"skip": self.rng.permutation(DIAGNOSTICS)[1:].tolist()}

    def any(self, choices):
        return choices[self.rng.integers(len(choices))]

    def change_the_column(self):
        rows = self.table["study"] == self.any(self.table["study"].unique())
        self.table.loc[rows, self.column] = self.table.loc[rows, self.column].map({"a": "b", "b": "a"})

    def change_the_studies(self):
        table, name = self.table, f"New {self.rng.integers(1000)}"
        rows = table["study"] == self.any(table["study"].unique())
        studies = [own for _, own in table.groupby("study")]
        edits = [
            pd.concat([table[rows].assign(study=name), table]),
            pd.concat([table, table[rows].assign(study=name, part=self.any(ANALYSES))]),
            table[~rows],
            table.assign(**{self.size: table[self.size].mask(rows, table[self.size] * 2)}),
            table.assign(study=table["study"].mask(rows, name)),
            pd.concat([studies[i] for i in self.rng.permutation(len(studies))]),
            table[list(self.rng.permutation(table.columns))],
        ]
        self.table = self.any(edits).reset_index(drop=True)

    def change_the_settings(self):
        excluded = {"exclude": {str(self.any(self.table["study"].unique())): "a reason"}}
        self.settings |= self.any([*SETTINGS, excluded])

    def write(self, folder):
        return folder.configure({"one": self.settings}).save(one=self.table)


def what_people_read(review):
    """A run at midnight may give two dates."""
    files = review.files("tables/*.csv") | review.files("figures/**/*.svg") | review.files("tables.xlsx")
    return files | {"report": re.sub(rb"\d{4}-\d\d-\d\d", b"", review.files("report.html")["report.html"])}


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(len(KINDS)))
def test_an_updated_run_equals_a_cold_one(tmp_path, lean, seed):
    drawn, review = RandomReview(seed), Folder(tmp_path / "review")
    assert drawn.write(review).build("all") is None
    # A change to a setting can renew everything, which would hide a stale result, so the column's edit comes last.
    drawn.change_the_studies()
    if drawn.rng.random() < 0.5:
        drawn.change_the_settings()
        assert drawn.write(review).build() is None
    drawn.change_the_column()
    assert drawn.write(review).build("all") is None
    updated, cold = what_people_read(review), what_people_read(review.cold_copy(tmp_path / "cold", "all"))
    assert [name for name in updated | cold if updated.get(name) != cold.get(name)] == []


@pytest.mark.slow
def test_only_touched_analyses_are_refitted_and_redrawn(tmp_path, lean):
    review = Folder(tmp_path).configure({"one": lean | {"by": ["outcome"]}})
    table = trials().assign(source_of_controls="hospital", _order=1)
    assert review.save(one=table[:9]).build("all") is None
    # A row above the others moves every source row, which is no reason to refit.
    added = table.iloc[[10, *range(9)]]
    edited = added.copy()
    edited.loc[0, "source_of_controls"], edited.loc[2, "_order"] = "population", 2
    for rows, touched in ((added, ["Outcome 2"]), (edited, ["Outcome 1", "Outcome 3"])):
        drawn = {path: path.stat().st_mtime_ns for path in tmp_path.glob("results/figures/one/*/*.svg")}
        assert review.save(one=rows).build("all") is None
        assert [review.computed(f"{stage}/one") for stage in ("models", "diagnostics", "figures")] == [touched] * 3
        redrawn = {path.parent.name for path, time in drawn.items() if path.stat().st_mtime_ns != time}
        assert redrawn == {name.replace(" ", "_") for name in touched}


@pytest.mark.slow
def test_shards_give_the_tables_of_one_job(tmp_path, lean):
    whole, sharded = (
        Folder(tmp_path / str(shards)).configure({"one": {"by": ["outcome"], "shards": shards}}).save(one=trials(2))
        for shards in (1, 3)
    )
    assert whole.build() is None
    assert sharded.build("tables", "--cores", "2") is None
    assert len(list(sharded.path.glob("results/models/*"))) == 3
    assert sharded.tables() == whole.tables()


def test_one_analysis_takes_no_more_jobs_than_it_can_use(small, lean):
    calibrate = {"replicates": 100, "shards": 1000}
    assert small.configure({"one": lean | {"shards": 1000, "calibrate": calibrate}}).build() is None
    assert len(small.job_times()) == 9
    assert set(small.table("calibration")["replicates"]) == {100}


@pytest.mark.slow
def test_figures_are_the_same_from_any_number_of_cores(tmp_path, lean):
    images = []
    for cores in ("1", "2"):
        settings = lean | {"by": ["outcome"], "figures": {"kinds": ["forest"]}}
        review = Folder(tmp_path / cores).configure({"one": settings}).save(one=trials(4)[:8])
        assert review.build("results/figures/one/index.json", "--cores", cores) is None
        images.append(
            {path.relative_to(review.path): path.read_bytes() for path in review.path.glob("results/figures/one/*/*")}
        )
    assert len(images[0]) >= 12
    assert images[0] == images[1]


def test_a_stated_number_of_analyses_is_drawn_and_the_rest_on_request(small, lean):
    figures = {"kinds": ["forest"], "max_analyses": 1, "analyses": ["Outcome 3"], "formats": ["svg"]}
    assert small.configure({"one": lean | {"by": ["outcome"], "figures": figures}}).build("all") is None
    assert {path.parent.name for path in small.path.glob("results/figures/one/*/forest.svg")} == {
        "Outcome_1",
        "Outcome_3",
    }
    small.configure({"one": lean | {"by": ["outcome"], "figures": {"analyses": ["Outcom 3"]}}})
    assert "Did you mean Outcome 3?" in small.build("all")
