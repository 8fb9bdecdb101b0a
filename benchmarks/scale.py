"""Time and memory against the number of rows. The peer is the smaller run, multiplied by the growth in rows."""

from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd

from benchmarks.cochrane import COCHRANE
from benchmarks.harness import Measurement
from benchmarks.reviews import COCHRANE_MODELS, cold_run, write_review


def run() -> list[Measurement]:
    trials = pd.read_csv(COCHRANE)
    with TemporaryDirectory() as scratch:
        folder = Path(scratch)

        def review(times: int) -> Path:
            copies = pd.concat([trials.assign(outcome=trials["outcome"] + f" #{i}") for i in range(times)])
            return write_review(folder, copies, by=["outcome"], models=COCHRANE_MODELS)

        once = cold_run(review(1), "tables")
        one_core, tenfold = cold_run(review(10), "tables", "--cores", 1), cold_run(folder, "tables")
        largest = cold_run(review(30), "tables")
        small, large = (
            cold_run(write_review(folder, _simulated(k), models=COCHRANE_MODELS), "tables") for k in (10**4, 10**5)
        )
    return [
        Measurement("Cochrane × 10", tenfold.seconds, 10 * once.seconds, "10 × (× 1)", tenfold.resources),
        Measurement("Cochrane × 10", tenfold.seconds, one_core.seconds, "one core"),
        Measurement("Cochrane × 30", largest.seconds, 3 * tenfold.seconds, "3 × (× 10)", largest.resources),
        Measurement("100,000 simulated studies", large.seconds, 10 * small.seconds, "10 × 10,000", large.resources),
    ]


def _simulated(k: int) -> pd.DataFrame:
    rng = np.random.default_rng(1)
    n = rng.integers(50, 2000, k)
    treated, control = rng.binomial(n, 0.08 * np.exp(rng.normal(0, 0.2, k))), rng.binomial(n, 0.1)
    counts = {"events_treated": treated, "n_treated": n, "events_control": control, "n_control": n}
    return pd.DataFrame({"study": [f"Trial {i + 1}" for i in range(k)], **counts})
