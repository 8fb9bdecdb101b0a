"""Bayesian fits against metafor's REML fit, which estimates τ² once instead of integrating over it."""

from benchmarks import cochrane
from benchmarks.harness import ROOT, Measurement, brief_seconds, by_turns, load, run_r, seconds
from workflow_lib.models.bayes.fit import Assumptions, fit_bayes
from workflow_lib.models.bayes.method import fit
from workflow_lib.models.bayes.priors import NAMED
from workflow_lib.models.methods.bayes import Bayes

PEER = "metafor, REML"


def run() -> list[Measurement]:
    path = ROOT / "data" / "beta_blockers.csv"
    trials, carlin = load(path, measure="PETO"), Assumptions(NAMED["uniform_tau2"])
    y, v = trials.column("estimate"), trials.column("variance")
    alone, with_tables, one_fit = by_turns(
        lambda: brief_seconds(lambda: fit_bayes(y, v, trials.groups, carlin)),
        lambda: brief_seconds(lambda: fit(trials, Bayes(tau_prior="uniform_tau2", sensitivity=False))),
        lambda: run_r("bayes.R", path)["seconds"],
    )
    reviews = cochrane.evidence()
    ours = seconds(lambda: fit(reviews, Bayes()), 1)
    theirs = cochrane.metafor_reml_seconds() * len(cochrane.analyses(1).analyses)
    return [
        Measurement("A Bayesian fit of 22 trials", alone, one_fit, PEER, "Every posterior and interval."),
        Measurement("The same with four tables", with_tables, one_fit, PEER, "Adds empirical Bayes."),
        Measurement("The Cochrane case under six priors", ours, theirs, PEER, "With every table."),
    ]
