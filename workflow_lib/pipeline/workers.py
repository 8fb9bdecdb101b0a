"""Where jobs run: one at a time in this process, and in a worker process for each spare core.

Snakemake gives us threads. Two of them gain little under the interpreter lock, and matplotlib is not safe in both.
A worker needs about two seconds for its imports, so it is kept once started, and small work never starts one.
"""

import os
import signal
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import BrokenExecutor, ThreadPoolExecutor
from contextlib import contextmanager
from enum import Enum, auto
from queue import SimpleQueue
from typing import TYPE_CHECKING, Any, TypeVar

from workflow_lib.pipeline import interpreter
from workflow_lib.pipeline.folder import finish_committing

if TYPE_CHECKING:
    from loky import ProcessPoolExecutor as Worker

T = TypeVar("T")
R = TypeVar("R")


class Place(Enum):
    """Where a job may run."""

    HERE = auto()
    # Here if this process is free, and otherwise in a worker, which is worth starting for it.
    ANYWHERE = auto()
    # In a worker if one stands idle, which leaves this process to a job that shares its tasks; otherwise here.
    ASIDE = auto()


class _Seats:
    """This process and the workers, each of which takes one job at a time. Hold `changed` to read or alter them."""

    def __init__(self) -> None:
        self.changed = threading.Condition()
        self.spare_cores = 0
        self.is_free_here = True
        self.are_kept = False
        self.idle: list[Worker] = []
        self.busy: list[Worker] = []

    def has_worker(self, may_start: bool) -> bool:
        return len(self.busy) < self.spare_cores and (may_start or bool(self.idle))

    def take_worker(self) -> "Worker":
        """The one that worked last, as it has imported most."""
        self.busy.append(self.idle.pop() if self.idle else _new_worker())
        return self.busy[-1]

    def suits_worker(self, place: Place) -> bool:
        if place is Place.ASIDE:
            return self.has_worker(may_start=False)
        return place is Place.ANYWHERE and not self.is_free_here and self.has_worker(may_start=True)


_seats = _Seats()
# Jobs in this process all run in one thread, because matplotlib opens its fonts anew for each thread, and keeps them.
_own_thread = ThreadPoolExecutor(1)


def use_cores(cores: int) -> None:
    with _seats.changed:
        _seats.spare_cores = max(cores - 1, 0)


def usable_cores() -> int:
    """One in a worker, which has no workers of its own."""
    return _seats.spare_cores + 1


def start(count: int, modules: Sequence[str]) -> None:
    """Have this many workers import these modules, while this process goes on. One that has died is replaced."""
    with _seats.changed:
        _seats.idle = list(filter(_is_alive, _seats.idle))
        while len(_seats.idle) < count:
            _seats.idle.append(_new_worker())
            # A failed import is reported by the job that needs the module.
            _seats.idle[-1].submit(interpreter.load_all, modules)


def stop() -> None:
    """End the idle workers, unless they are `kept`, without waiting for their imports or for Python to tidy up."""
    with _seats.changed:
        while _seats.idle and not _seats.are_kept:
            _seats.idle.pop().shutdown(kill_workers=True)


@contextmanager
def kept() -> Iterator[None]:
    """Within this, workers outlive the run that started them."""
    _seats.are_kept = True
    try:
        yield
    finally:
        _seats.are_kept = False
        stop()


def call(function: Callable[[T], R], argument: T, place: Place) -> R:
    """Wait for a seat that suits a job, and run it there."""
    with _seats.changed:
        _seats.changed.wait_for(lambda: _seats.is_free_here or _seats.suits_worker(place))
        if _seats.suits_worker(place):
            worker = _seats.take_worker()
        else:
            worker, _seats.is_free_here = None, False
    if worker:
        return _call_in(worker, function, argument)
    try:
        return _own_thread.submit(function, argument).result()
    finally:
        with _changing_seats():
            _seats.is_free_here = True


def share(function: Callable[[T], R], tasks: Sequence[T], worth_sharing: int = 4) -> Iterator[R]:
    """The results of a job's tasks, in any order. Workers take part as they come free.

    With fewer tasks than `worth_sharing`, no new worker is started.
    """
    waiting = list(reversed(tasks))
    finished: SimpleQueue[Any] = SimpleQueue()
    may_start = len(tasks) >= worth_sharing

    def feed_workers() -> None:
        while True:
            with _seats.changed:
                _seats.changed.wait_for(lambda: not waiting or _seats.has_worker(may_start))
                if not waiting:
                    return
                task, worker = waiting.pop(), _seats.take_worker()
            finished.put(_call_in(worker, function, task))

    def take_task() -> list[T]:
        with _seats.changed:
            return [waiting.pop()] if waiting else []

    own, helpers = take_task(), min(_seats.spare_cores, len(waiting))
    with ThreadPoolExecutor(helpers or 1) as threads:
        feeders = [threads.submit(feed_workers) for _ in range(helpers)]
        try:
            while own:
                yield function(*own)
                while not finished.empty():
                    yield finished.get()
                own = take_task()
        finally:
            with _changing_seats():
                waiting.clear()
        for feeder in feeders:
            feeder.result()
    while not finished.empty():
        yield finished.get()


@contextmanager
def _changing_seats() -> Iterator[None]:
    with _seats.changed:
        yield
        _seats.changed.notify_all()


def _call_in(worker: "Worker", function: Callable[[T], R], argument: T) -> R:
    """A worker that has died, as for lack of memory, fails its job and is not used again."""
    is_alive = True
    try:
        return worker.submit(function, argument).result()
    except BrokenExecutor:
        is_alive = False
        raise
    finally:
        with _changing_seats():
            _seats.busy.remove(worker)
            if is_alive:
                _seats.idle.append(worker)


def _is_alive(worker: "Worker") -> bool:
    """A worker that has died refuses even a task that does nothing."""
    try:
        worker.submit(os.getpid)
    except BrokenExecutor:
        return False
    return True


def _new_worker() -> "Worker":
    from loky import ProcessPoolExecutor

    # A run that is stopped leaves its semaphores to loky's tracker, which frees them and need not say so.
    os.environ.setdefault("PYTHONWARNINGS", "ignore:resource_tracker")
    single = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"), "1")
    return ProcessPoolExecutor(1, env=single, initializer=_prepare_worker, initargs=(os.getpid(),))


def _prepare_worker(parent: int) -> None:
    """A signal to the whole group of processes is left to the run, and the worker ends when the run has."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.SIG_IGN)
    interpreter.tune()
    threading.Thread(target=_end_with, args=(parent,), daemon=True).start()


def _end_with(parent: int) -> None:
    """End this worker when the run is killed, so that it cannot write into the next one."""
    import psutil

    try:
        process = psutil.Process(parent)
        while process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
            time.sleep(0.1)
    finally:
        finish_committing()
        os._exit(1)
