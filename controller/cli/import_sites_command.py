"""`bpsctl import-sites`: a radio map from a site list."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

from controller.cli.shell import JsonFlag, print_json
from controller.errors import UserError
from controller.progress import progress
from controller.warning import warning_facts


def import_sites(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="The site list: CSV, xlsx or NetMonster ntm.")],
    out: Annotated[Path, typer.Option(metavar="MAP", help="The folder to write.")],
    column: Annotated[
        list[str] | None,
        typer.Option(
            metavar="FIELD=HEADING", help="Read a field from this column; FIELD= ignores it. Repeatable."
        ),
    ] = None,
    only: Annotated[
        list[str] | None, typer.Option(metavar="HEADING=VALUE", help="Keep only such rows. Repeatable.")
    ] = None,
    bbox: Annotated[
        str | None, typer.Option(metavar="WEST,SOUTH,EAST,NORTH", help="Crop to this box, in degrees.")
    ] = None,
    carrier: Annotated[
        list[float] | None,
        typer.Option(metavar="MHZ", help="A carrier of every cell, if the list names none. Repeatable."),
    ] = None,
    tile_m: Annotated[
        float | None, typer.Option(metavar="M", help="A tile's side; by default, to suit the area.")
    ] = None,
    ues: Annotated[int | None, typer.Option(metavar="N", help="UEs in all, at the busy hour.")] = None,
    density: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Where UEs are: latitude, longitude, ues and perhaps size_m."),
    ] = None,
    micros: Annotated[int, typer.Option(metavar="N", help="Add this many micros at hotspots.")] = 0,
    seed: Annotated[int, typer.Option(metavar="N", help="For shadowing, UEs and hotspots.")] = 1,
    encoding: Annotated[
        str | None, typer.Option(metavar="NAME", help="The code page, such as gbk, if it is guessed wrongly.")
    ] = None,
    exact_azimuths: Annotated[
        bool, typer.Option("--exact-azimuths", help="Trust each row's azimuth, even if it looks estimated.")
    ] = False,
    as_json: JsonFlag = False,
) -> None:
    """Turn a site list into a radio map, print what was assumed, and draw the result."""
    from controller.io.files.output import atomic_file
    from controller.io.files.text import check_encoding
    from controller.io.formats.equipment_file import EQUIPMENT_FILE
    from controller.io.formats.map_folder import MAP_FILES, check_map_writable, write_map
    from controller.io.sites import importer
    from controller.io.sites.columns import pairs
    from controller.io.sites.geography import Box
    from controller.io.sites.picture import draw_import
    from controller.model.figures import score
    from controller.model.inventory import MODELLED_ERROR_DB, PLANNED
    from controller.text import counted, shown

    for flag, value, least, most in (
        *(("--carrier", freq_mhz, 400, 6000) for freq_mhz in carrier or ()),
        ("--tile-m", tile_m, 10, 1000),
        ("--ues", ues, 1, 10**7),
        ("--micros", micros, 0, importer.MAX_CELLS),
        ("--seed", seed, 0, 2**63),
    ):
        if value is not None and not least <= value <= most:
            raise UserError(f"{flag} {value} is not between {least:,} and {most:,}")
    options = importer.Options(
        columns=pairs("--column", column or (), "latitude=Breite"),
        only=pairs("--only", only or (), "net=480"),
        box=None if bbox is None else Box.parse(bbox),
        carriers_mhz=carrier or (),
        tile_m=tile_m,
        ues=ues,
        density=density,
        micros=micros,
        seed=seed,
        encoding=check_encoding(encoding),
        exact_azimuths=exact_azimuths,
    )
    check_map_writable(out)
    for source in filter(None, (file, density)):
        if source.exists() and any(
            (out / name).exists() and source.samefile(out / name) for name in (*MAP_FILES, EQUIPMENT_FILE)
        ):
            raise UserError(f"cannot write {out}: that would replace {source}; name another folder")

    imported = importer.import_sites(file, options)
    radio_map = replace(imported.radio_map, gain_error_db=MODELLED_ERROR_DB)
    network = imported.radio_map.network
    unserved_ratio = score(radio_map, network.uniform(), PLANNED).unserved_ratio
    write_map(radio_map, out, source_ids=imported.source_ids)
    with progress("Drawing the map"), atomic_file(picture := out / "import-sites.png") as draft:
        draw_import(draft, imported, shown(file.name))
    counts = {
        "site": imported.sites,
        "team": len(network.teams),
        "macro": int(network.is_macro.sum()),
        "micro": int((~network.is_macro).sum()),
        "carrier": len(network.carriers),
        "tile": len(radio_map.ues),
        "UE": round(radio_map.ues.sum()),
    }
    if as_json:
        figures = {f"{noun.lower()}s": number for noun, number in counts.items()}
        print_json(
            {
                "map": str(out),
                "picture": str(picture),
                **figures,
                "unserved_ratio": unserved_ratio,
                "assumptions": imported.assumptions,
                "assumption_rows": imported.assumptions.rows,
                **warning_facts(imported.warnings),
            }
        )
        return
    print("Assumed:", *(f"  {assumption}" for assumption in imported.assumptions), sep="\n")
    print(f"Wrote {out}: {', '.join(counted(number, noun) for noun, number in counts.items())}.")
    print(f"At full power, {unserved_ratio:.2%} of UEs are unserved.")
    print(f"Check the sites, sectors and coverage in {picture}.")
    for warning in imported.warnings:
        print(f"Warning: {warning}")
