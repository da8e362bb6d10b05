"""What every message shares."""

from functools import cached_property
from typing import Annotated, Any, Literal

from pydantic import Field

from controller.model.inventory import Level, Record

Count = Annotated[int, Field(ge=0, le=2**53)]
Token = Annotated[str, Field(min_length=1, max_length=64, pattern=r"^[A-Za-z0-9_.-]+$")]
Line = Annotated[str, Field(max_length=200, pattern=r"^[^\x00-\x1f\x7f-\x9f]*$")]
Levels = Annotated[dict[str, dict[str, Level]], Field(description="By cell id, then carrier id")]


class Message(Record):
    v: Literal[1] = Field(1, description="The protocol version")


class Shared(Message):
    """The leaders of a process get one object for such a message, and keep with it what they derive."""

    @cached_property
    def derived(self) -> dict[object, Any]:
        return {}

    def __hash__(self) -> int:
        return id(self)
