"""Settings for a network of treatments."""

from pydantic import Field

from workflow_lib.config.base import Settings, Text


class NetworkSettings(Settings):
    reference_treatment: Text | None = Field(
        default=None,
        description="The treatment against which effects are reported. Without it, the treatment in most trials is "
        "used.",
    )
