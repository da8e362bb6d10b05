"""The settings of `threshold-sleep`, the baseline: one pair of load thresholds everywhere, at full power."""

from typing import Self

from pydantic import Field, model_validator

from controller.model.inventory import Section


class Thresholds(Section):
    off: float = Field(0.2, ge=0, le=1)
    on: float = Field(0.4, ge=0, le=1)

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.off > self.on:
            raise ValueError(
                f"off ({self.off:g}) is above on ({self.on:g}), so what slept would wake at once"
            )
        return self
