"""What a leader keeps across a restart. Everything is by id, so it outlives changes to the inventory."""

from typing import Literal

from pydantic import Field

from controller.model.inventory import Record
from controller.wire.control import GameRecord
from controller.wire.message import Count, Levels
from controller.wire.peers import Digest

Hold = Literal["paused", "rolled-back", "guarded"]


class Control(Record):
    game_number: Count = 0
    plan: Levels | None = None
    previous: Levels | None = None
    pins: Levels = Field(default_factory=dict)
    hold: Hold | None = None


class Saved(Record):
    """A part left as None is as it was last saved."""

    control: Control | None = None
    history: tuple[GameRecord, ...] | None = None
    gains: Digest | None = None

    def updated(self, newer: "Saved") -> "Saved":
        return self.model_copy(update={name: part for name, part in newer if part is not None})
