"""The messages that disturb an emulated RAN. A real one has no use for them."""

from typing import Literal

from pydantic import Field

from controller.model.inventory import Id, Level
from controller.wire.message import Message, Token

Disturbance = Literal["crowd", "outage", "fade", "refuse", "clamp", "delay", "ignore", "reboot", "clear"]


class Inject(Message):
    id: Token
    kind: Disturbance
    cell_id: Id | None = Field(None, description="Only `clear` goes without: it then clears everything")
    duration_s: float | None = Field(None, gt=0, description="Null lasts until cleared")
    ues: float = Field(500, gt=0, le=50_000, description="For crowd")
    radius_m: float = Field(60, gt=0, le=1e5, description="For crowd")
    loss_db: float = Field(10, ge=-60, le=60, description="For fade")
    level: Level = Field(0.5, description="For clamp: the most the cell will transmit")
    delay_s: float = Field(2, ge=0, le=3600, description="For delay")


class Injected(Message):
    id: Token
    error: str | None = None
