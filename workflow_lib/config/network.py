"""Settings for a network of treatments."""

from typing import Literal

from pydantic import Field

from workflow_lib.config.base import Settings, Text


class NetworkSettings(Settings):
    reference_treatment: Text | None = Field(
        default=None,
        description="The treatment against which effects are reported. Without it, the treatment in most trials is "
        "used.",
    )
    better: Literal["lower", "higher"] | None = Field(
        default=None, description="Which way of the outcome is good. Without it, treatments are not ranked."
    )
