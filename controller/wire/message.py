"""What every message shares."""

from typing import Annotated, Literal

from pydantic import Field

from controller.model.inventory import Level, Record

Count = Annotated[int, Field(ge=0, le=2**53)]
Token = Annotated[str, Field(min_length=1, max_length=64, pattern=r"^[A-Za-z0-9_.-]+$")]
Levels = Annotated[dict[str, dict[str, Level]], Field(description="By cell id, then carrier id")]


class Message(Record):
    v: Literal[1] = Field(1, description="The protocol version")


class Shared(Message):
    """A large message. The leaders of a process get one object for it, and cache what they derive by that."""

    def __hash__(self) -> int:
        return id(self)
