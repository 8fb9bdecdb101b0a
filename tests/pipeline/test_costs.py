"""Work is divided by its expected cost, and the division changes no number."""

import numpy as np
import pytest

from tests.reviews import Folder, trials
from workflow_lib.config.review import Dataset, Review
from workflow_lib.pipeline import costs, workers
from workflow_lib.pipeline.recipes import Recipes

QUICK, COSTLY = {"method": "random"}, {"method": "glmm", "structure": "random_study"}


def settings(*models, **more):
    return Dataset(measure="OR", models={f"model_{place}": model for place, model in enumerate(models)}, **more)


def test_a_small_file_is_shared_only_if_its_models_are_costly():
    sizes = np.full(200, 10)
    quick, costly = (costs.batch_numbers(costs.of_diagnostics(sizes, settings(model)), 4) for model in (QUICK, COSTLY))
    assert list(np.bincount(quick)) == [200]
    assert list(np.bincount(costly)) == [50, 50, 50, 50]
    assert costs.of_file(80_000, settings(COSTLY), True) > 10 * costs.of_file(80_000, settings(QUICK), True)


def test_batches_are_equal_in_cost_and_not_in_number():
    assert list(costs.batch_numbers(np.array([1.0, 1, 4, 1, 1]), 2)) == [1, 1, 0, 1, 1]


def test_refits_cost_only_where_they_are_made():
    within, beyond = costs.of_diagnostics(np.array([30, 31]), settings(COSTLY))
    assert within > 100 * beyond
    later, asked = (
        costs.of_diagnostics(np.array([30]), settings(QUICK, COSTLY, diagnostics={"refit_every_model": every}))
        for every in (False, True)
    )
    assert asked > 10 * later


def test_only_a_costly_dataset_of_several_analyses_shares_them(tmp_path):
    (tmp_path / "trials.csv").write_bytes(bytes(80_000))
    keys = {"data": "trials.csv", "measure": "OR"}
    datasets = {
        "quick": keys | {"by": ["outcome"], "models": {"main": QUICK}},
        "costly": keys | {"by": ["outcome"], "models": {"main": COSTLY}},
        "single": keys | {"models": {"main": COSTLY}},
    }
    recipes = Recipes.of_folder(Review(datasets=datasets), tmp_path)
    assert recipes.has_costly_fits
    assert [name for name in datasets if recipes.shares_its_analyses(name)] == ["costly"]
    assert not Recipes.of_folder(Review(datasets={"quick": datasets["quick"]}), tmp_path).has_costly_fits


@pytest.mark.slow
def test_any_number_of_cores_gives_the_same_numbers(tmp_path, monkeypatch):
    shared, share = [], workers.share

    def counting(function, tasks, worth_sharing):
        shared.append(len(tasks))
        return share(function, tasks, worth_sharing)

    monkeypatch.setattr(costs, "LEAST_BATCH", 1e-9)
    monkeypatch.setattr(workers, "share", counting)
    table = trials(4)
    table.loc[0, "events_treated"] = 0
    models = {"counts": COSTLY, "random": QUICK, "exact": {"method": "glmm", "structure": "conditional"}}
    one, two = (
        Folder(tmp_path / name).configure({"one": {"by": ["outcome"], "models": models}}).save(one=table)
        for name in ("one", "two")
    )
    assert one.build() is None
    assert shared == []
    assert two.build("tables", "--cores", "2") is None
    assert shared == [2, 2]
    assert two.files("tables/*.csv") == one.files("tables/*.csv")
    assert two.table("studies").equals(one.table("studies"))
