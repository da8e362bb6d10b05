"""What an operator knows of a network without measuring it. The same types travel on the wire."""

import math
import unicodedata
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, model_validator

MAX_ID_LENGTH = 64
MAX_CARRIERS = 16
MAX_TEAM_CELLS = 64
MAX_NAME_LENGTH = 200
MAX_PORTS = 4  # that can carry a reference signal
DAY_S = 86_400.0
DAY_SLOTS = 48
IDLE_ACTIVITY = 0.1  # the share of its power that an idle carrier radiates: reference signals and control
MODELLED_ERROR_DB = 4.0  # of a gain that no UE has measured
MEASURED_ERROR_DB = 1.5  # of one from reports without positions
BACK_OFF_ERROR_DB = 2.0  # with gains this far off, nobody knows which UEs a change of power would move
USABLE_SINR_DB = -6.0  # a real scheduler sends next to nothing below this
LEVEL_TOLERANCE = 0.005  # levels that differ by less are the same


def check_id(text: str) -> str:
    """Ids are any printable text; whatever carries one escapes it."""
    if not 0 < len(text) <= MAX_ID_LENGTH:
        raise ValueError(f"id {text[:80]!r} must have 1 to {MAX_ID_LENGTH} characters")
    if not text.isprintable() and any(unicodedata.category(char) in ("Cc", "Cs") for char in text):
        raise ValueError(f"id {text!r} holds a control character")
    return text


Id = Annotated[str, AfterValidator(check_id)]
Name = Annotated[str, Field(min_length=1, max_length=MAX_NAME_LENGTH)]
Level = Annotated[float, Field(ge=0, le=1)]
Metres = Annotated[float, Field(ge=-1e8, le=1e8)]
Tier = Literal["macro", "micro"]
Vendor = Literal["ericsson", "huawei", "nokia"]
WattsPreset = Literal["earth", "measured"]
Layer = Literal["coverage", "capacity"]
# What base stations do by themselves: nothing; wake a carrier; or wake it, and sleep it again as load allows.
StandbyKind = Literal["none", "wakes", "cycles"]
# How power may be lowered: cell by cell, moving UEs on purpose; or everywhere alike, which moves none.
PowerMode = Literal["steering", "uniform-back-off"]
AttachmentRule = Literal["planned", "strongest", "one-cell"]

# What a UE takes from an infinitely fast network. This loads the paper's macros to 60% at the busy hour.
DEFAULT_DEMAND_MBPS = 0.1
MAX_DEMAND_MBPS = 1000.0


def check_demand(value: object) -> float:
    """In Mb/s for each UE. `saturated` is infinity."""
    try:
        demand_mbps = math.inf if value == "saturated" else float(str(value))
    except ValueError:
        demand_mbps = math.nan
    if not (0 < demand_mbps <= MAX_DEMAND_MBPS or demand_mbps == math.inf):
        raise ValueError(
            f"give Mb/s above 0 and up to {MAX_DEMAND_MBPS:g}, or `saturated`, not {str(value)[:40]!r}"
        )
    return demand_mbps


class Record(BaseModel):
    """Immutable and finite. Unknown fields are ignored, so that a newer peer can add some."""

    model_config = ConfigDict(frozen=True, allow_inf_nan=False, defer_build=True)


class Section(BaseModel):
    """A group of settings. A misspelt name is an error, never a silent default."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True)


def subcarriers_in(bandwidth_mhz: float) -> int:
    """Twelve to a resource block: five blocks a megahertz, but six in 1.4 MHz."""
    return 12 * (6 if bandwidth_mhz == 1.4 else round(5 * bandwidth_mhz))


class Carrier(Record):
    id: Id
    freq_mhz: float = Field(ge=100, le=100_000)
    bandwidth_mhz: float = Field(ge=0.2, le=400)
    noise_dbm: float = Field(ge=-150, le=-30, description="Over the whole bandwidth, noise figure included")

    @property
    def noise_w(self) -> float:
        return float(10.0 ** ((self.noise_dbm - 30) / 10))

    @property
    def subcarriers(self) -> int:
        return subcarriers_in(self.bandwidth_mhz)


class Equipment(Record):
    """One carrier of one cell, which is what an operator's own systems call a cell."""

    carrier_id: Id
    equipment_id: Id | None = Field(None, description="As the operator's list names it")
    eci: int | None = Field(None, ge=0, lt=2**28)
    earfcn: int | None = Field(None, ge=0, le=262_143)
    pci: int | None = Field(None, ge=0, le=503)
    max_power_w: float | None = Field(None, ge=1e-4, le=10_000, description="If not the cell's")
    bandwidth_mhz: float | None = Field(None, ge=0.2, le=400, description="If not the carrier's")
    radio_id: Id | None = Field(None, description="The same on all carriers of one radio, in any cell")
    radio_shared: bool = Field(False, description="Its radio also carries GSM, UMTS or NR")
    stay_awake: bool = Field(False, description="It may not sleep, as an NSA anchor or under DSS")
    guessed: bool = Field(False, description="It may not exist as the map has it, so it is only for studies")
    name: Name | None = Field(None, description="The operator's name for the cell")
    site_id: Id | None = None
    site_name: Name | None = None
    sector_id: Id | None = Field(None, description="Within its site")
    enb_id: int | None = Field(None, ge=0, lt=2**20)
    local_cell_id: int | None = Field(None, ge=0, le=255)
    vendor: Vendor | None = None
    layer: Layer | None = Field(None, description="If the operator names it")
    configured_power_w: float | None = Field(None, gt=0, le=10_000, description="As given, over all ports")
    rs_power_dbm: float | None = Field(None, ge=-60, le=50, description="As given, for each antenna port")
    ports: int | None = Field(None, ge=1, le=MAX_PORTS, description="Antenna ports, as given")
    power_assumed: bool = Field(False, description="The operator gave neither of those powers")


class Watts(Record):
    """What each carrier of a cell draws. Whatever is left out is that of the cell's preset."""

    asleep_w: float | None = Field(None, ge=0, le=1e5)
    idle_w: float | None = Field(None, ge=0, le=1e5, description="On air, at no output")
    radio_share: float | None = Field(
        None, ge=0, le=1, description="Of what sleep saves, the part that needs its whole radio asleep"
    )
    slope: float | None = Field(None, ge=0, le=1000, description="Further watts for each radiated watt")


class OwnWatts(Watts):
    """A setting: the watts of every cell of a tier, or of one cell."""

    model_config = Section.model_config
    tier: Tier | None = None
    cell: Id | None = None
    preset: WattsPreset | None = None  # figures to start from

    @model_validator(mode="after")
    def _one_owner(self) -> Self:
        if (self.tier is None) == (self.cell is None):
            raise ValueError("give tier or cell, and not both")
        return self


class Cell(Record):
    id: Id
    team_id: Id
    tier: Tier
    x_m: Metres
    y_m: Metres
    max_power_w: float = Field(ge=1e-4, le=10_000, description="On each carrier, but see `equipment`")
    carrier_ids: tuple[Id, ...] = Field(max_length=MAX_CARRIERS, description="The carriers it has")
    azimuth_deg: float | None = Field(None, ge=0, le=360, description="Clockwise from north, which is +y")
    latitude: float | None = Field(None, ge=-90, le=90)
    longitude: float | None = Field(None, ge=-180, le=180)
    equipment: tuple[Equipment, ...] = Field((), max_length=MAX_CARRIERS)
    keep_full_power: bool = Field(False, description="Too little is known of it to turn it down")
    watts: Watts | None = None
    watts_preset: WattsPreset | None = Field(None, description="For what `watts` leaves out; else `earth`")


class Attachment(Record):
    """Which cell serves a UE: its tile's planned cell, each carrier's strongest, or the strongest of all."""

    rule: AttachmentRule = "planned"
    micro_bias_db: float = Field(
        0.0, ge=-30, le=30, description="Added to micros when the strongest is chosen"
    )


class Rate(Record):
    """How SINR becomes bits: the attenuated Shannon bound of TR 36.942."""

    efficiency: float = Field(0.6, gt=0, le=1, description="The share of Shannon's bound that is reached")
    min_sinr_db: float = Field(-10.0, ge=-20, le=10, description="At or below this, nothing is carried")

    @property
    def min_sinr(self) -> float:
        return float(10.0 ** (self.min_sinr_db / 10))

    @property
    def max_bits_per_hz(self) -> float:
        return 4.4 * (self.efficiency / 0.6)


class RateSettings(Rate):
    model_config = Section.model_config


PLANNED = Attachment(rule="planned")
STRONGEST = Attachment(rule="strongest")
ONE_CELL = Attachment(rule="one-cell")
