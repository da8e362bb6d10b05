"""The messages between a RAN and the leaders: all that an adapter for real equipment must speak."""

from typing import Annotated

from pydantic import Field
from typing_extensions import TypedDict

from controller.model.inventory import (
    MAX_CARRIERS,
    MAX_TEAM_CELLS,
    Attachment,
    Carrier,
    Cell,
    Id,
    Metres,
    PowerMode,
    Rate,
    Record,
)
from controller.wire.message import Count, Levels, Line, Message, Shared, Token
from controller.wire.requests import TeamOrders

MAX_CELLS = 100_000
MAX_TEAM_TILES = 10_000
MAX_SAMPLES = 5_000
MAX_HEARD = 9
MAX_TILE_UES = 100_000

# A report gives floor(dBm + RSRP_OFFSET_DB), held within 0..RSRP_MAX (TS 36.133).
RSRP_OFFSET_DB = 141
RSRP_MAX = 97


class Inventory(Shared):
    """The network's carriers and cells, and how the RAN behaves."""

    carriers: tuple[Carrier, ...] = Field(min_length=1, max_length=MAX_CARRIERS)
    cells: tuple[Cell, ...] = Field(min_length=1, max_length=MAX_CELLS)
    attachment: Attachment = Attachment()
    rate: Rate = Rate()
    report_period_s: float = Field(ge=0.1, le=3600)
    lease_s: float = Field(ge=0.5, le=1e6, description="How long a lease lasts unless renewed")
    day_s: float | None = Field(None, gt=0, le=1e8, description="The length of a day, where it is sped up")
    graceful: bool = Field(
        False, description="Asks leaders to lower power in steps, and to drain before sleep"
    )

    standby: bool | None = Field(
        None, description="Its base stations can wake a sleeping carrier by themselves"
    )
    sleeps_again: bool | None = Field(
        None, description="A carrier that woke goes back on standby by itself, once the load allows"
    )
    counted: bool | None = Field(
        None, description="Reports will bring counters, so a leader that promises a speed waits for them"
    )
    restores: bool | None = Field(
        None, description="`stopped` waits until all that it took is back, and `remarks` says what is not"
    )

    def team_ids(self) -> list[str]:
        return sorted({cell.team_id for cell in self.cells})


class Tile(Record):
    id: Id
    x_m: Metres
    y_m: Metres
    cell_id: Id = Field(description="The planned cell")


class Tiles(Message):
    """The tiles whose planned cells belong to one team."""

    tiles: tuple[Tile, ...] = Field(max_length=MAX_TEAM_TILES)
    gain_error_db: float | None = Field(
        None, ge=0, le=20, description="The error in a gain that plans must allow for"
    )
    mode: PowerMode | None = Field(
        None, description="How `assured` may lower power; by default, it steers if the error is under 2 dB"
    )


class Sample(TypedDict):
    """One UE on one carrier. `rsrp` is by cell id: the serving cell and at most 8 neighbours."""

    tile_id: str
    carrier_id: str
    cqi: Annotated[int, Field(ge=0, le=15)]
    rsrp: Annotated[dict[str, Annotated[int, Field(ge=0, le=RSRP_MAX)]], Field(max_length=MAX_HEARD)]


class Counters(Record):
    """What one carrier of the reporting cell carried, whichever tiles its UEs were on. Any may be missing.

    A UE that aggregates carriers counts in `ues` and `busy_s` on only one of them.
    """

    load: float | None = Field(None, ge=0, le=1, description="The mean share of resource blocks in use")
    volume_mbit: float | None = Field(None, ge=0, le=1e12)
    busy_s: float | None = Field(None, ge=0, le=1e12, description="Time with data waiting, summed over UEs")
    ues: float | None = Field(None, ge=0, le=1e7, description="The mean number connected")


class Report(Message):
    """One period's measurements on the tiles of one planned cell. It is sent even when empty."""

    cell_id: Id
    boot: Token
    period: Count = Field(description="Rises by one each period")
    revision: Count = Field(description="Names the plan it was measured under: that of the team's `air`")
    levels: Levels = Field(description="What each cell in `samples` had on air, by cell id, then carrier id")
    ues: dict[str, Annotated[int, Field(ge=0, le=MAX_TILE_UES)]] = Field(
        description="UEs with service, by tile id; an absent tile has none"
    )
    served_by: dict[str, str] | None = Field(
        None, description="By tile id, the cell that serves most of its UEs, where that is not `cell_id`"
    )
    samples: list[Sample] = Field(max_length=MAX_SAMPLES)
    outside_dbw: dict[str, dict[str, Annotated[float, Field(ge=-300, le=100)]]] | None = Field(
        None,
        description="By tile id, then carrier id: all that it receives from cells outside the inventory, "
        "over the whole bandwidth and at their full load",
    )
    counters: dict[str, Counters] | None = Field(None, max_length=MAX_CARRIERS, description="By carrier id")
    counted_s: float | None = Field(
        None, ge=0.1, le=86_400, description="The time that `counters` cover, if not one report period"
    )


LEFT_LOCKED = "left-locked"
NOT_RESTORED = "not-restored"
OWN_SLEEP = "own-sleep"


class Remark(Record):
    """What an operator must know of one carrier, beyond its level."""

    cell_id: Id
    carrier_id: Id
    kind: Token = Field(description=f"{LEFT_LOCKED}, {NOT_RESTORED} or {OWN_SLEEP}; more may come")
    text: Line


class Air(Shared):
    """What a team's cells really transmit, and who may command them."""

    boot: Token = Field(description="New each time the RAN side starts")
    revision: Count = Field(description="Rises with every change to the other fields, `beat` aside")
    levels: Levels
    down: tuple[Id, ...] = Field((), max_length=MAX_TEAM_CELLS, description="Cells that have failed")
    unreachable: tuple[Id, ...] | None = Field(
        None, max_length=MAX_TEAM_CELLS, description="Those of `down` that may be on air, but cannot be read"
    )
    ceilings: Levels | None = Field(
        None, description="By cell id, then carrier id: the most that someone else allows, where below 1"
    )
    refused: tuple[Id, ...] = Field(
        (), max_length=MAX_TEAM_CELLS, description="Cells that refused command `seq`"
    )
    draining: dict[Id, Annotated[tuple[Id, ...], Field(max_length=MAX_CARRIERS)]] | None = Field(
        None,
        max_length=MAX_TEAM_CELLS,
        description="By cell id, the carriers that will sleep once their UEs have left",
    )
    holder: Token | None = Field(None, description="The daemon that holds the lease")
    holder_lost: bool | None = Field(
        None, description="The broker has lost the holder, so nobody need wait for it. Its lease still stands"
    )
    lease: Token | None = Field(None, description="New for each grant, and never used again")
    beat: Count = Field(0, description="That of the holder's last `lease` message")
    seq: Count = Field(0, description="That of the last command accepted under this lease")
    commanded_under: Token | None = Field(
        None, description="The lease of the last command accepted, even if that lease has ended"
    )
    orders: TeamOrders | None = Field(None, description="The operator's standing orders for the team")
    stopped: Token | None = Field(
        None, description="The id of a standing rollback to full power, once read-back shows it carried out"
    )
    remarks: tuple[Remark, ...] | None = Field(None, max_length=MAX_TEAM_CELLS * MAX_CARRIERS)
    trouble: Line | None = Field(None, description="Why the RAN side lowers nothing just now")

    @property
    def leaderless(self) -> bool:
        return not self.holder or bool(self.holder_lost)


class Limits(Record):
    """The operator's limits on a team, for the carriers that have any."""

    least: Levels
    greatest: Levels


class Lease(Message):
    """Asks for, renews or gives up the sole right to command a team."""

    holder: Token = Field(description="New each time a daemon starts")
    beat: Count
    release: bool = False
    lost: bool | None = Field(
        None, description="The holder's last will, sent by the broker. It neither renews nor ends the lease"
    )
    advise_only: bool = Field(
        False, description="It will never command: it yields the lease, and the watchdog ignores it"
    )
    orders: TeamOrders | None = Field(None, description="The team's standing orders, if `air` lacks some")
    limits: Limits | None = Field(None, description="For the RAN to keep to when it acts without a leader")


class Wake(Record):
    wake_at_load: float = Field(ge=0, le=1, description="Of its cell, or if all of that sleeps, of its macro")
    level: float = Field(gt=0, le=1, description="To wake at")


class Command(Message):
    """Levels for all of a team's cells. Obey it only under the current lease and with a higher `seq`."""

    lease: Token
    seq: Count
    levels: Levels
    drain: bool | None = Field(
        None, description="Move the UEs off each carrier that this puts to sleep, first"
    )
    standby: dict[str, dict[str, Wake]] | None = Field(
        None, description="By cell id, then carrier id: those at level 0 that are to wake by themselves"
    )


class Probe(Message):
    """A gateway looks for another, or answers one. Without `boot`, it only checks the right to write."""

    boot: Token | None = None
    where: Line | None = Field(None, description="Its host and process, for a person to find it by")
    since_s: float | None = Field(None, ge=0, le=1e11, description="When it began to serve, if it has")
    to: Token | None = Field(None, description="The `boot` that this answers")
