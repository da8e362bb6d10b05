"""Each vendor's parameter names and units, from a table that users can edit."""

import math
import tomllib
from pathlib import Path
from typing import Literal

from pydantic import Field, ValidationError

from controller.errors import UserError
from controller.io.files.text import read_text
from controller.model.inventory import Section, Vendor
from controller.model.shutdown import Feature

BUILT_IN = Path(__file__).parent / "templates"
NAMES_FILE = "vendors.toml"
TEMPLATES: dict[Vendor, str] = {
    "ericsson": "ericsson.txt.j2",
    "huawei": "huawei.txt.j2",
    "nokia": "nokia.xml.j2",
}


class Dialect(Section):
    """`vendors.toml` explains the fields. Our code knows a key or a parameter by its role, on the left."""

    feature_name: Literal["group", "coverage", "sum"] = Field(alias="feature")
    in_utc: bool = False
    full_load: int = Field(gt=0)
    power_unit: Literal["mW", "dBm", "0.1 dBm"]
    on: str = ""
    off: str = ""
    stays_on: int = 0
    days: tuple[str, ...] = ()
    keys: dict[str, tuple[str, ...]]
    names: dict[str, str]

    @property
    def feature(self) -> Feature:
        return Feature[self.feature_name.upper()]

    @property
    def db_per_unit(self) -> float:
        return 0.1 if self.power_unit == "0.1 dBm" else 1.0

    def threshold(self, load: float) -> int:
        """Rounded down, so that a cell sleeps no sooner and wakes no later than was planned."""
        return math.floor(load * self.full_load + 1e-6)


def read_dialects(folder: Path | None) -> dict[Vendor, Dialect]:
    """From the user's folder, if it has the table."""
    usual = _read(BUILT_IN / NAMES_FILE)
    if folder is None:
        return usual
    known = (NAMES_FILE, *TEMPLATES.values())
    if not any((folder / name).is_file() for name in known):
        raise UserError(f"{folder} has none of {', '.join(known)}; copy those to change from {BUILT_IN}")
    if not (path := folder / NAMES_FILE).is_file():
        return usual
    own = _read(path)
    for vendor, dialect in own.items():
        if differing := _roles(dialect) ^ _roles(usual[vendor]):
            raise UserError(
                f"{path}: {vendor}.{min(differing)} is missing or unknown; change only the values"
            )
        if (dialect.feature == Feature.GROUP) != (usual[vendor].feature == Feature.GROUP):
            raise UserError(
                f"{path}: {vendor}'s parameters cannot express the feature {dialect.feature_name}"
            )
    return usual | own


def _roles(dialect: Dialect) -> set[str]:
    fields = dialect.model_fields_set - {"in_utc"}
    return fields | {f"keys.{role}" for role in dialect.keys} | {f"names.{role}" for role in dialect.names}


def _read(path: Path) -> dict[Vendor, Dialect]:
    try:
        tables = tomllib.loads(read_text(path))
    except ValueError as error:
        raise UserError(f"{path}: {error}") from None
    if unknown := tables.keys() - TEMPLATES.keys():
        raise UserError(f"{path}: {min(unknown)} is none of {', '.join(TEMPLATES)}")
    dialects = {}
    for vendor in (vendor for vendor in TEMPLATES if vendor in tables):
        try:
            dialects[vendor] = Dialect.model_validate(tables[vendor])
        except ValidationError as error:
            first = error.errors()[0]
            raise UserError(
                f"{path}: {'.'.join(map(str, (vendor, *first['loc'])))}: {first['msg']}"
            ) from None
    return dialects
