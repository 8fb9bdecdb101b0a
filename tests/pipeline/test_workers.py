import os
import threading
import time
from concurrent.futures import BrokenExecutor, ThreadPoolExecutor

import psutil
import pytest

from workflow_lib.config.load import load_review
from workflow_lib.pipeline import head_start, interpreter, workers
from workflow_lib.pipeline.recipes import Recipes
from workflow_lib.pipeline.running import describe
from workflow_lib.pipeline.workers import Place


@pytest.fixture
def two_cores():
    workers.use_cores(2)
    with workers.kept():
        yield
    workers.use_cores(1)


def process_of(place):
    return workers.call(lambda _: os.getpid(), None, place)


def shared(count):
    def task(number):
        time.sleep(0.05)
        return number, os.getpid()

    return dict(workers.share(task, range(count)))


def test_small_work_uses_a_worker_only_if_one_is_running(two_cores):
    assert {process_of(Place.ASIDE), *shared(3).values()} == {os.getpid()}
    workers.start(1, [])
    worker = process_of(Place.ASIDE)
    assert worker != os.getpid() == process_of(Place.ANYWHERE) == process_of(Place.HERE)
    done = shared(3)
    assert (done.keys(), set(done.values())) == ({0, 1, 2}, {os.getpid(), worker})
    workers.use_cores(1)
    assert process_of(Place.ASIDE) == os.getpid()


def test_jobs_in_this_process_share_one_thread():
    def thread_of_a_job():
        return workers.call(lambda _: threading.current_thread(), None, Place.HERE)

    with ThreadPoolExecutor(1) as other:
        assert other.submit(thread_of_a_job).result() is thread_of_a_job()


def test_a_worker_that_dies_fails_its_job_and_is_replaced(two_cores):
    workers.start(1, [])
    with pytest.raises(BrokenExecutor) as death:
        workers.call(os._exit, 1, Place.ASIDE)
    assert "lack of memory.\nRun again." in describe(death.value, "The step", "")
    assert len(set(shared(4).values())) == 2


def test_a_worker_that_dies_between_runs_fails_no_job(two_cores):
    workers.start(1, [])
    first = process_of(Place.ASIDE)
    # A task that is waiting fails as soon as the death is known, and leaves the worker among the idle ones.
    waiting = workers._seats.idle[0].submit(time.sleep, 60)
    psutil.Process(first).kill()
    assert isinstance(waiting.exception(), BrokenExecutor)
    workers.start(1, [])
    assert process_of(Place.ASIDE) not in (first, os.getpid())


def test_workers_start_early_only_for_figures_or_shards_that_are_to_be_made(small, lean, monkeypatch):
    def started(cores="2", with_figures=True):
        asked = []
        monkeypatch.setattr(workers, "start", lambda count, modules: asked.extend([tuple(modules)] * count))
        head_start.start_if_needed(Recipes.of_folder(load_review(small.path), small.path), cores, with_figures)
        return asked

    assert started() == [head_start.FOR_FIGURES]
    assert started(cores="1") == started(with_figures=False) == []
    assert len(started(cores="64")) == head_start.MOST_WORKERS
    assert small.build("results/figures/one") is None
    assert started() == []
    small.configure({"one": lean | {"by": ["outcome"], "shards": 2}})
    assert started(with_figures=False) == [head_start.FOR_FITS]
    interpreter.load_all(head_start.FOR_ALL)


@pytest.mark.slow
def test_figures_drawn_in_portions_are_those_drawn_together(small, lean, monkeypatch):
    figures = {"kinds": ["forest", "funnel", "baujat", "labbe", "risk_of_bias"], "formats": ["svg"]}
    assert small.configure({"one": lean | {"figures": figures, "diagnostics": {}}}).build("results/figures/one") is None
    together = small.files("figures/one/[!._]*")
    monkeypatch.setattr(workers, "usable_cores", lambda: 2)
    monkeypatch.setattr(workers, "share", lambda function, tasks, worth_sharing: map(function, reversed(tasks)))
    assert small.build("results/figures/one", "--force") is None
    assert small.computed("figures/one") == [""]
    assert len(together) == 6 and small.files("figures/one/[!._]*") == together
