"""The settings of `ran-emulator`."""

from pathlib import Path
from typing import Literal

from pydantic import Field

from controller.game.rules import NATIVE_ATTACHMENT, Policy
from controller.model.inventory import Attachment
from controller.settings import ServiceSettings
from ran_emulator.ran.config import Reports, Stations, Traffic


class RanSettings(ServiceSettings):
    scenario: str = "paper"
    seed: int = Field(1, ge=0)
    rings: int | None = Field(None, ge=0)
    map: Path | None = None
    attachment: Literal["planned", "strongest"] | None = None
    micro_bias_db: float = Field(0.0, ge=-30, le=30)
    traffic_profile: Path | None = None
    traffic: Traffic = Traffic()
    reports: Reports = Reports()
    stations: Stations = Stations()

    def attachment_for(self, policy: Policy) -> Attachment:
        rule = self.attachment or NATIVE_ATTACHMENT[policy].rule
        return Attachment(rule=rule, micro_bias_db=self.micro_bias_db)
