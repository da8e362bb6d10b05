"""The options that `tune`, `estimate`, `schedule` and `verify` share."""

from collections.abc import Iterable
from dataclasses import asdict, dataclass
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from controller.cli.files_read import ReadingOptions
from controller.cli.options import settings_from
from controller.errors import UserError

if TYPE_CHECKING:
    from controller.settings.schema import Settings

MapOption = Annotated[Path, typer.Option("--map", metavar="MAP", help="A radio map's folder.")]
AnyMapOption = Annotated[Path | None, typer.Option("--map", metavar="MAP", help="A radio map's folder.")]
SitesOption = Annotated[
    Path | None, typer.Option(metavar="LIST", help="A site list to make the map from, in place of --map.")
]
PageOption = Annotated[Path | None, typer.Option(metavar="FILE", help="Write a report, as one HTML file.")]
NoStandbyFlag = Annotated[
    bool, typer.Option("--no-standby", help="The base stations cannot wake a carrier by themselves.")
]
TrialTeamsOption = Annotated[
    list[str] | None,
    typer.Option("--team", metavar="ID", help="Only this team gets the change; may be repeated."),
]


@dataclass(frozen=True)
class TariffOptions:
    price_per_kwh: Annotated[float | None, typer.Option(metavar="PRICE", help="What you pay for a kWh.")] = (
        None
    )
    currency: Annotated[str | None, typer.Option(metavar="NAME", help="That of the price, like EUR.")] = None
    co2_kg_per_kwh: Annotated[
        float | None, typer.Option(metavar="KG", help="What your supply emits for a kWh.")
    ] = None

    def settings(self, reading: ReadingOptions) -> "Settings":
        tariff = settings_from(reading.config, tariff=asdict(self)).tariff
        return reading.settings().model_copy(update={"tariff": tariff})


def check_output(out: Path | None, inputs: Iterable[Path | None], map_path: Path | None) -> None:
    """All files in a folder of `inputs` are read, but only its own in the map's."""
    from controller.io.files.output import check_writable
    from controller.io.formats.equipment_file import EQUIPMENT_FILE
    from controller.io.formats.interference_file import INTERFERENCE_FILE
    from controller.io.formats.map_folder import MAP_FILES

    if out is None:
        return
    check_writable(out)
    if not out.exists():
        return
    of_map = [map_path / name for name in (*MAP_FILES, EQUIPMENT_FILE, INTERFERENCE_FILE)] if map_path else []
    read = [each for each in (*inputs, *of_map) if each and each.exists()]
    if any(place.samefile(each) for each in read for place in (out, *out.resolve().parents)):
        raise UserError(f"cannot write {out}: it is one of the files to read; name another")


def date_of(text: str, flag: str) -> date:
    try:
        day = date.fromisoformat(text.strip())
    except ValueError:
        raise UserError(f"{flag}: {text[:40]!r} is not a date like 2025-03-11") from None
    if not 1970 < day.year < 3000:
        raise UserError(f"{flag}: {day} is too far from today")
    return day
