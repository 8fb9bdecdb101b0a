"""The methods that fit a study's rows together in the multivariate normal model."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any, ClassVar, Literal, Self

from pydantic import Field, model_validator

from workflow_lib.config.base import Names
from workflow_lib.core.kinds import ROW_AN_ESTIMATE
from workflow_lib.core.outcome_names import part_of
from workflow_lib.core.wording import listed
from workflow_lib.models.methods.method import Moderated, Testable
from workflow_lib.models.methods.nesting import Nesting, terms_of
from workflow_lib.models.methods.phrases import ESTIMATORS, HARDY_AND_THOMPSON, test_label, with_details

if TYPE_CHECKING:
    import pandas as pd

    from workflow_lib.core.evidence import Evidence
    from workflow_lib.core.results import Results
    from workflow_lib.core.tables import Tables

_TABLES = ("summary", "studies", "tests", "variance_components", "likelihood")
_PROFILE = "profile-likelihood intervals (Hardy and Thompson 1996)"


def _nesting(model: Network | Multivariate | Multilevel, family: str, variances: Iterable[str]) -> Nesting:
    return Nesting(
        family=family,
        terms=terms_of(model.moderators, model.center),
        variances=frozenset(() if model.tau2 == "none" else variances),
        estimator=model.tau2,
        restricted=model.tau2 in ("REML", "none"),
    )


class Network(Moderated, Testable):
    """Several treatments, compared both directly and through one another."""

    kinds = ("network",)
    uses_estimates = True
    estimates_tau2 = True
    joint = True
    tables = (*_TABLES, "comparisons", "ranking")
    references: ClassVar[Mapping[str, str]] = HARDY_AND_THOMPSON | {
        "Salanti et al. 2008": "Salanti G, Higgins JPT, Ades AE, Ioannidis JPA. Evaluation of networks of randomized "
        "trials. Stat Methods Med Res 2008;17:279–301.",
        "Dias et al. 2010": "Dias S, Welton NJ, Caldwell DM, Ades AE. Checking consistency in mixed treatment "
        "comparison meta-analysis. Stat Med 2010;29:932–44.",
        "Krahn et al. 2013": "Krahn U, Binder H, König J. A graphical tool for locating inconsistency in network "
        "meta-analyses. BMC Med Res Methodol 2013;13:35.",
        "Rücker and Schwarzer 2015": "Rücker G, Schwarzer G. Ranking treatments in frequentist network meta-analysis "
        "works without resampling methods. BMC Med Res Methodol 2015;15:58.",
    }

    method: Literal["network"] = "network"
    tau2: Literal["none", "DL", "REML", "ML"] = Field(
        default="REML",
        description="The estimator of the one τ² that all comparisons share. `none` fits common effects.",
    )
    test: Literal["z"] = Field(default="z", description="Intervals are always Wald's.")

    def nesting(self, measure: str) -> Nesting:
        return _nesting(self, "network", ["study"])

    def fit(self, evidence: Evidence, details: bool) -> Tables:
        from workflow_lib.models.network.method import fit

        return fit(evidence, self, details)

    def label(self, row: Mapping[str, Any]) -> str:
        return "Network, common effect" if self.tau2 == "none" else with_details("Network, random effects", self.tau2)

    def describe(self, rows: pd.DataFrame, results: Results) -> str:
        name = rows["model"].iloc[0]
        spread = "a common effect for each comparison"
        if self.tau2 != "none" and rows["tau2"].notna().any():
            generalised = "a generalisation of " if self.tau2 == "DL" else ""
            spread = f"one τ² for all comparisons, estimated by {generalised}{ESTIMATORS[self.tau2]}"
            spread += f" with {_PROFILE}," if rows["tau2_lower"].notna().any() else ","
        text = (
            "was a network consistency model (Salanti et al. 2008) that allowed for the correlation within any "
            f"multi-arm trial, with {spread} and Wald intervals for the effects"
        )
        steps = []
        if results.measure == "SMD" and "sd" in results.rows:
            steps.append("each trial's SD was pooled over all its arms")
        pairs = results.table("comparisons", name)
        if len(pairs) and pairs["inconsistency_p"].notna().any():
            steps.append("direct and indirect evidence were compared by back-calculation (Dias et al. 2010)")
        if "between_designs" in set(results.table("tests", name).get("test", ())):
            steps.append("Q was split within and between designs (Krahn et al. 2013)")
        if len(results.table("ranking", name)):
            steps.append("treatments were ranked by P-scores (Rücker and Schwarzer 2015)")
        return f"{text}; {listed(steps)}" if steps else text


class Multivariate(Moderated, Testable):
    """Several outcomes or times from each study, each with an effect of its own."""

    kinds = ROW_AN_ESTIMATE
    uses_estimates = True
    estimates_tau2 = True
    joint = True
    tables = _TABLES
    references: ClassVar[Mapping[str, str]] = HARDY_AND_THOMPSON | {
        "Berkey et al. 1998": "Berkey CS, Hoaglin DC, Antczak-Bouckoms A, Mosteller F, Colditz GA. Meta-analysis of "
        "multiple outcomes by regression with random effects. Stat Med 1998;17:2537–50."
    }

    method: Literal["multivariate"] = "multivariate"
    tau2: Literal["none", "REML", "ML"] = Field(
        default="REML", description="The estimator of the covariance between studies. `none` fits common effects."
    )
    test: Literal["z"] = Field(default="z", description="Intervals are always Wald's.")
    structure: Literal["unstructured", "exchangeable", "autoregressive"] = Field(
        default="unstructured",
        description="The covariance between studies. `unstructured` has a τ² for each outcome and a correlation for "
        "each pair, for at most 8 outcomes. `exchangeable` has one τ² and one correlation, so the outcomes must "
        "share a scale. `autoregressive` has one τ², and a correlation that is multiplied in at each step of "
        "`order`.",
    )
    order: Names = Field(
        default=(),
        description="For `autoregressive`, the outcomes from the earliest to the latest. The steps count as equal.",
    )

    @model_validator(mode="after")
    def _keys_agree(self) -> Self:
        if self.structure != "unstructured" and self.tau2 == "none":
            raise ValueError(f"tau2: none has no random effects to be {self.structure}.\nRemove one of the two keys.")
        if self.structure != "autoregressive" and self.order:
            raise ValueError("order is for structure: autoregressive.\nSet that, or remove order.")
        if self.structure == "autoregressive" and not 2 <= len(set(self.order)) == len(self.order):
            raise ValueError("an autoregressive structure needs order.\nList each outcome once, the earliest first.")
        return self

    def nesting(self, measure: str) -> Nesting:
        simpler = ["exchangeable", "autoregressive"] if self.structure == "unstructured" else []
        return _nesting(self, "several outcomes", [self.structure, *simpler])

    def fit(self, evidence: Evidence, details: bool) -> Tables:
        from workflow_lib.models.multivariate.outcomes import fit

        return fit(evidence, self, details)

    @property
    def outcome_order(self) -> tuple[str, ...]:
        return self.order

    def rows_behind(self, term: str, rows: pd.DataFrame) -> pd.DataFrame:
        return rows[rows["outcome"] == part_of(term)]

    def label(self, row: Mapping[str, Any]) -> str:
        if self.tau2 == "none":
            return "Multivariate, common effect"
        return with_details("Multivariate", self.tau2, "" if self.structure == "unstructured" else self.structure)

    def describe(self, rows: pd.DataFrame, results: Results) -> str:
        if not (rows["term"].str.startswith("effect[").groupby(rows["analysis"], observed=True).sum() > 1).any():
            spread = "a common effect" if self.tau2 == "none" else f"τ² estimated by {ESTIMATORS[self.tau2]}"
            return f"had only one outcome to pool, with {spread} and Wald intervals"
        if self.tau2 == "none":
            return "pooled the outcomes together by generalised least squares, with common effects and Wald intervals"
        steps = f" in equal steps through {listed(self.order)}" if self.order else ""
        return (
            f"pooled the outcomes together (Berkey et al. 1998), with Wald intervals; their covariance between studies "
            f"was {self.structure}{steps}, and was estimated by {ESTIMATORS[self.tau2]} with {_PROFILE}"
        )


class Multilevel(Moderated, Testable):
    """Random effects at any number of nested levels."""

    kinds = ROW_AN_ESTIMATE
    uses_estimates = True
    estimates_tau2 = True
    joint = True
    tables = _TABLES
    takes_splines = True
    references: ClassVar[Mapping[str, str]] = HARDY_AND_THOMPSON

    method: Literal["multilevel"] = "multilevel"
    levels: Names = Field(
        default=(),
        description="The columns of the nested units, from the outermost in. `study` is added last unless it is "
        "listed, and the estimates are the innermost level.",
    )
    tau2: Literal["REML", "ML"] = Field(default="REML", description="The estimator of the levels' variances.")
    test: Literal["t", "z"] = Field(
        default="t",
        description="How intervals are made. A coefficient's `t` has as many degrees of freedom as there are units "
        "at the outermost level within which it is constant, less the number of coefficients.",
    )

    @model_validator(mode="after")
    def _levels_differ(self) -> Self:
        if "estimate" in self.levels or len(set(self.levels)) < len(self.levels):
            raise ValueError("levels repeats a level.\nList each column once; the estimates are always the last level.")
        return self

    @property
    def hierarchy(self) -> tuple[str, ...]:
        """The levels above the estimate, the outermost first. The study is always one."""
        return self.levels if "study" in self.levels else (*self.levels, "study")

    @property
    def levels_above_study(self) -> tuple[str, ...]:
        return self.hierarchy[: self.hierarchy.index("study")]

    def columns_used(self) -> dict[str, tuple[str, ...]]:
        return super().columns_used() | {"levels": tuple(name for name in self.levels if name != "study")}

    def nesting(self, measure: str) -> Nesting:
        """A level's units are told apart within the levels above it, as far up as the study."""
        levels, study = self.hierarchy, self.hierarchy.index("study")
        paths = ("/".join(levels[0 if at < study else study : at + 1]) for at in range(len(levels)))
        return _nesting(self, "normal", [*paths, "estimate"])

    def fit(self, evidence: Evidence, details: bool) -> Tables:
        from workflow_lib.models.multivariate.levels import fit

        return fit(evidence, self, details)

    def label(self, row: Mapping[str, Any]) -> str:
        return with_details("Multilevel", self.tau2, test_label(row))

    def describe(self, rows: pd.DataFrame, results: Results) -> str:
        components = results.table("variance_components", rows["model"].iloc[0]).dropna(subset="estimate")
        levels = [name for name in (*self.hierarchy, "estimate") if f"tau2[{name}]" in set(components["component"])]
        intervals = "t intervals on the units of each term's own level" if self.test == "t" else "Wald intervals"
        return (
            f"had random effects for {' within '.join(reversed(levels))} (Konstantopoulos 2011), and {intervals}; "
            f"the variances were estimated by {ESTIMATORS[self.tau2]}, with {_PROFILE}"
        )
