"""A scenario: the description of a hexagonal network, from which a seed makes a radio map."""

import math
from pathlib import Path
from typing import Literal, Self

from pydantic import BaseModel, Field, model_validator

from controller.errors import UserError
from controller.model.inventory import MAX_TEAM_CELLS, Section
from controller.propagation.deployment import Deployment
from controller.settings.loading import read_model

MAX_RINGS = 24
MAX_TILES = 250_000

_THERMAL_DBM_PER_HZ = -174.0
_PACKAGE = Path(__file__).resolve().parent.parent


class Scenario(Deployment):
    """The defaults are the paper's network."""

    rings: int = Field(2, ge=0, le=MAX_RINGS)  # of three-sector sites around the central one
    teams: int | None = Field(None, ge=1)  # keep only this many sectors, from the centre outwards
    wrap_around: bool = False
    site_distance_m: float = Field(500.0, ge=100, le=20_000)
    tile_m: float = Field(40.75, ge=1, le=5000)
    micros_per_sector: int = Field(4, ge=0, lt=MAX_TEAM_CELLS)
    ues_per_sector: float = Field(603.5, gt=0, le=1e6)

    @property
    def sectors(self) -> int:
        """In all the rings, whatever `teams` keeps."""
        return 3 + 9 * self.rings * (self.rings + 1)

    @property
    def team_count(self) -> int:
        return self.teams or self.sectors

    @model_validator(mode="after")
    def _buildable(self) -> Self:
        if self.team_count > self.sectors:
            raise ValueError(f"teams is {self.teams}, but {self.rings} rings have {self.sectors} sectors")
        if self.wrap_around and self.team_count < self.sectors:
            raise ValueError("wrap_around needs whole rings; leave out teams")
        if self.tile_m > self.site_distance_m / 4:
            raise ValueError("tile_m must be at most a quarter of site_distance_m")
        tiles = self.team_count * (self.site_distance_m / self.tile_m) ** 2 / 12**0.5
        if tiles > MAX_TILES:
            raise ValueError(f"about {tiles:,.0f} tiles are more than {MAX_TILES:,}; raise tile_m")
        if len({band.id for band in self.carriers}) < len(self.carriers):
            raise ValueError("a carrier id is repeated")
        return self

    def changed(self, **changes: object) -> "Scenario":
        """A checked copy."""
        return Scenario.model_validate({**self.model_dump(), **changes})


class Town(Section):
    """Multi-band macros, whose layers differ in power, width and tilt."""

    kind: Literal["town"] = "town"
    rings: int = Field(2, ge=0, le=MAX_RINGS)
    site_distance_m: float = Field(900.0, ge=200, le=5000)
    aggregating_share: float = Field(0.25, ge=0, le=1)  # of UEs, those that add their sector's other layers


class _Kind(BaseModel):
    kind: Literal["town"] | None = None


def noise_dbm(bandwidth_mhz: float, noise_figure_db: float) -> float:
    return _THERMAL_DBM_PER_HZ + 60 + noise_figure_db + 10 * math.log10(bandwidth_mhz)


def built_in_scenarios() -> dict[str, Path]:
    """A wheel holds them inside the package; a checkout, in config/."""
    folders = (_PACKAGE.parent / "config" / "scenarios", _PACKAGE / "scenarios")
    folder = folders[folders[1].is_dir()]
    return {path.stem: path for path in sorted(folder.glob("*.toml"))}


def load_scenario(name_or_file: str | Path) -> Scenario | Town:
    built_in = built_in_scenarios()
    path = built_in.get(str(name_or_file), Path(name_or_file))
    if not path.exists():
        raise UserError(
            f"scenario {str(name_or_file)!r} is neither a file nor built in ({', '.join(built_in)})"
        )
    return read_model(path, Town) if read_model(path, _Kind).kind else read_model(path, Scenario)
