"""What defines a method. A model is a method with its settings."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Iterator, Mapping
from inspect import isabstract
from typing import TYPE_CHECKING, Any, ClassVar, Literal, Self

from pydantic import Field, model_validator

from workflow_lib.config.base import Names, Settings, Text
from workflow_lib.core.measures import MEASURES
from workflow_lib.core.moderators import moderator_columns, splines
from workflow_lib.core.outcome_names import part_of
from workflow_lib.core.wording import listed
from workflow_lib.models.methods.nesting import Nesting

if TYPE_CHECKING:
    import pandas as pd

    from workflow_lib.config.review import Dataset
    from workflow_lib.core.evidence import Evidence
    from workflow_lib.core.results import Results
    from workflow_lib.core.tables import Tables


class Method(Settings):
    """A subclass's fields are its config keys, and `method` has its name as the one choice and the default.

    A subclass must state these, and write the abstract methods:
        kinds: the kinds of table that it takes.
        uses_estimates: whether it pools each row's estimate and variance, and not its counts.
        tables: the output tables that `fit` may fill, beside `remarks` and `warnings`.

    It may state:
        measures: if it estimates fewer than those tables give.
        costly: each fit needs numerical integration, so refits are rationed.
        estimates_tau2: it can have a variance between studies.
        bayesian: its intervals are credible intervals.
        follows_file: it takes its method and level from the data's file, as only RevMan's record them.
        q_profile: its interval for τ² is the Q-profile, where estimates are independent.
        q_is: what its column `q` holds, in the words of the methods text.
        q_symbol: the same, in a figure.
        joint: it fits a study's related rows together itself, and is diagnosed by leaving out whole studies.
        takes_splines: a moderator may be a spline.
        references: for each citation that only its description makes, the full reference.

    The config imports every method, so a method imports its numerical code only when it is fitted.
    """

    method: str

    kinds: ClassVar[tuple[str, ...]]
    uses_estimates: ClassVar[bool]
    tables: ClassVar[tuple[str, ...]]
    measures: ClassVar[tuple[str, ...] | None] = None
    costly: ClassVar[bool] = False
    estimates_tau2: ClassVar[bool] = False
    bayesian: ClassVar[bool] = False
    follows_file: ClassVar[bool] = False
    q_profile: ClassVar[bool] = False
    joint: ClassVar[bool] = False
    takes_splines: ClassVar[bool] = False
    q_is: ClassVar[str] = "Cochran's Q"
    q_symbol: ClassVar[str] = "Q"
    references: ClassVar[Mapping[str, str]] = {}

    @abstractmethod
    def fit(self, evidence: Evidence, details: bool) -> Tables:
        """The model's tables. Without `details`, only `summary` with its estimates, intervals, p and τ² is owed."""

    @abstractmethod
    def label(self, row: Mapping[str, Any]) -> str:
        """The model in a few words, without its moderators, given one of its rows of `summary`."""

    @abstractmethod
    def describe(self, rows: pd.DataFrame, results: Results) -> str:
        """What follows "The model" in the methods text, given its rows of `summary` that have an estimate."""

    @classmethod
    def name(cls) -> str:
        return str(cls.model_fields["method"].default)

    @classmethod
    def estimates(cls) -> list[str]:
        """The measures that it can estimate."""
        if cls.measures is not None:
            return list(cls.measures)
        return [name for name, measure in MEASURES.items() if set(measure.kinds) & set(cls.kinds)]

    @classmethod
    def check_complete(cls) -> None:
        missing = [name for name in ("kinds", "uses_estimates", "tables") if not hasattr(cls, name)]
        if isabstract(cls):
            missing += sorted(cls.__abstractmethods__)
        if cls.model_fields["method"].is_required():
            missing.append("a default for method")
        if missing:
            raise TypeError(f"The method {cls.__name__} lacks {listed(missing)}.")

    @property
    def regressed_on(self) -> tuple[str, ...]:
        """Its moderators, as the config gives them."""
        return ()

    @property
    def centred(self) -> bool:
        """Whether numeric moderators are centred on their means."""
        return False

    @property
    def centres_on_every_row(self) -> bool:
        """Whether those means include the studies that have no estimate of their own."""
        return False

    @property
    def predicts_at(self) -> tuple[dict[str, float | str], ...]:
        return ()

    @property
    def levels_above_study(self) -> tuple[str, ...]:
        """The columns that name units in which whole studies are nested."""
        return ()

    @property
    def outcome_order(self) -> tuple[str, ...]:
        """The outcomes in their order of time, if it uses one."""
        return ()

    @property
    def has_intercept(self) -> bool:
        return True

    @property
    def profiles_variances(self) -> bool:
        """Whether its settings ask for profile-likelihood intervals of its variances."""
        return False

    @property
    def special_case(self) -> str:
        """The name of the model that it is tested against, if any."""
        return ""

    def conflicts(self, dataset: Dataset) -> Iterator[tuple[str, str, str]]:
        """Each of its keys that cannot be used in this dataset, with the problem and its remedy."""
        return iter(())

    def nesting(self, measure: str) -> Nesting | None:
        """What it is made of, if its fit gives a likelihood that can be compared with another's."""
        return None

    @property
    def asks_for_t(self) -> bool:
        """Whether its settings ask for a plain t interval."""
        return False

    @property
    def integrates_each_study(self) -> bool:
        """Whether a fit takes an integral for each study, so that only a small analysis is refitted study by study."""
        return self.costly

    @property
    def dose_curve(self) -> dict[str, Any]:
        """The settings `curve` and `knots` of the shape that it gives to dose."""
        return {"curve": "linear", "knots": ()}

    @property
    def curved(self) -> bool:
        """Whether it fits a curve, whose coefficients mean nothing one by one."""
        return bool(self.dose_curve["curve"] != "linear")

    @property
    def uses_every_row(self) -> bool:
        """Whether rows without an estimate of their own enter the fit."""
        return not self.uses_estimates

    def rows_used(self, evidence: Evidence) -> Evidence:
        """The rows that enter the fit, of a table in which a row is a study."""
        return evidence if self.uses_every_row else evidence.estimable()

    def columns_used(self) -> dict[str, tuple[str, ...]]:
        """For each of its keys that names columns of the data, those columns."""
        return {"moderators": tuple(moderator_columns(self.regressed_on))}

    def full_label(self, row: Mapping[str, Any]) -> str:
        return f"{self.label(row)} on {listed(self.regressed_on)}" if self.regressed_on else self.label(row)

    def is_finding(self, term: str) -> bool:
        """Whether a term of `summary` gets a row in the summary of findings, and a sentence."""
        return term in ("effect", "dose") or term.startswith("effect[")

    def quantity(self, term: str, measure: str) -> str:
        """What a finding is called, given the measure's label: `Risk ratio`, or `Risk ratio for stroke`."""
        return f"{measure} for {part_of(term)}" if term.startswith("effect[") else measure

    def rows_behind(self, term: str, rows: pd.DataFrame) -> pd.DataFrame:
        """Of the data's rows, those that bear on a term `effect[NAME]`. Its studies and people are counted in them."""
        return rows

    def as_pooled(self, evidence: Evidence) -> Evidence:
        """The evidence with each row's estimate as this method sees it."""
        return evidence

    def on_slopes(self) -> Method:
        """The model that gives its linear trend when fitted to the studies' slopes."""
        return self

    def for_refits(self) -> Method:
        """The same model, less the extra outputs that a refit does not need."""
        return self


class Testable(Method):
    """A model that can be tested against a special case of itself, by the ratio of their likelihoods."""

    test_against: Text | None = Field(
        default=None,
        description="The name of another model, a special case of this one, against which it gets a likelihood-ratio "
        "test.",
    )

    @property
    def special_case(self) -> str:
        return self.test_against or ""


class Profiled(Method):
    """A model whose variances get profile-likelihood intervals on request."""

    tau2_interval: Literal["profile"] | None = Field(
        default=None,
        description="Give each variance and correlation a profile-likelihood interval. τ² must be estimated by ML or "
        "REML.",
    )

    @property
    def profiles_variances(self) -> bool:
        return self.tau2_interval == "profile"

    def for_refits(self) -> Method:
        return self.model_copy(update={"tau2_interval": None}) if self.tau2_interval else self


class Moderated(Method):
    """A model that takes study-level moderators."""

    moderators: Names = Field(
        default=(),
        description="Columns that may modify the effect. `a:b` is a product, and `a*b` is `a`, `b` and their "
        "product. For `common`, `random`, `glmm` and `multilevel`, `spline(a)` is a curve with three knots, "
        "`spline(a; 4)` has four, and `spline(a; 40 55 70)` has those.",
    )
    center: bool = Field(
        default=False,
        description="Subtract each numeric moderator's unweighted mean, so that the intercept is the effect in an "
        "average study.",
    )

    @model_validator(mode="after")
    def _splines_are_sound(self) -> Self:
        if splines(self.moderators) and not self.takes_splines:
            raise ValueError(
                f"{self.method} does not take a spline moderator.\nUse method: random, common, glmm or multilevel."
            )
        return self

    @property
    def regressed_on(self) -> tuple[str, ...]:
        return self.moderators

    @property
    def centred(self) -> bool:
        return self.center


class Predicting(Moderated):
    """A model that can report its effect at stated values of its moderators."""

    predict: tuple[dict[str, float | str], ...] = Field(
        default=(),
        description="Values of the moderators at which to report the effect, as in `[{latitude: 20}, {latitude: "
        "45}]`. Give them as in the data, whether or not they are centred.",
    )

    @property
    def predicts_at(self) -> tuple[dict[str, float | str], ...]:
        return self.predict

    @model_validator(mode="after")
    def _predict_names_the_moderators(self) -> Self:
        names = moderator_columns(self.moderators)
        if self.predict and not names:
            raise ValueError("predict needs moderators.\nAdd moderators, or remove predict.")
        if any(set(values) != set(names) for values in self.predict):
            raise ValueError(f"an entry of predict does not match the moderators.\nGive each of: {', '.join(names)}.")
        return self
