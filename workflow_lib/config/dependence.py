"""Settings for estimates that depend on each other."""

from typing import Annotated, Literal, Self

from pydantic import Field, PrivateAttr, field_serializer, model_validator

from workflow_lib.config.base import Number, Settings

COMBINATIONS = ("combine_arms", "combine_strata", "combine_subscales")
_APPLIES_WITH = {
    "arm_correlation": ("shared_control",),
    "sampling_correlation": ("clustered", "outcomes", "combine_subscales"),
}


class DependenceSettings(Settings):
    """How the rows of one study are related.

    Once a study's rows are combined, no dependence is left for a model to allow for. So a value of `dependence` that
    combines them is read as `combination`, and leaves the attribute `dependence` empty. It is written out as given.
    """

    dependence: (
        Literal["shared_control", "clustered", "outcomes", "combine_arms", "combine_strata", "combine_subscales"] | None
    ) = Field(
        default=None,
        description="Why a study has several rows; without it, a repeated name is a fault. `shared_control`: each "
        "row compares another arm with the same control. `clustered`: several outcomes, times or samples, pooled as "
        "one effect. `outcomes`: each outcome gets an effect of its own. The other three make one row of each "
        "study's arms, of its strata (different people) or of its subscales (the same people).",
    )
    arm_correlation: Annotated[Number, Field(ge=0, le=1)] = Field(
        default=0.5,
        description="Under `shared_control`, the correlation of the true effects of one trial's arms. 0.5 gives "
        "every comparison in a trial the same τ², and 1 says that the arms are one treatment.",
    )
    sampling_correlation: Annotated[Number, Field(ge=0, lt=1)] = Field(
        default=0.0,
        description="Under `clustered` or `outcomes`, the assumed correlation of a study's sampling errors. Set it "
        "above 0 when the rows describe the same people. `combine_subscales` requires it.",
    )
    _combination: str | None = PrivateAttr(None)

    @property
    def combination(self) -> str | None:
        """How the preparation stage makes one row of each study's rows."""
        return self._combination

    @property
    def studies_repeat(self) -> bool:
        """Whether the file may give a study several rows."""
        return bool(self.dependence or self.combination)

    @field_serializer("dependence")
    def _as_given(self, dependence: str | None) -> str | None:
        return dependence or self.combination

    @model_validator(mode="after")
    def _correlations_apply(self) -> Self:
        if self.dependence in COMBINATIONS:
            self._combination, vars(self)["dependence"] = self.dependence, None
        given = self.dependence or self.combination
        for key, allowed in _APPLIES_WITH.items():
            if getattr(self, key) != DependenceSettings.model_fields[key].default and given not in allowed:
                raise ValueError(f"{key} applies only with `dependence: {allowed[0]}`.\nSet that, or remove the key.")
        if given == "combine_subscales" and "sampling_correlation" not in self.model_fields_set:
            raise ValueError(
                "combine_subscales needs the subscales' correlation.\nAdd it, as in sampling_correlation: 0.5."
            )
        return self
