"""From any list to its equipment plan: each LTE row once, under its own id, within its own limits."""

import csv
import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from controller.io.formats.map_folder import read_map, write_map
from controller.io.formats.plan_file import write_plan
from controller.io.sites.importer import Options, import_sites
from tests.controller.io.formats.damage import seeded

FREQ_MHZ = {6300: 806, 1300: 1815, 3050: 2650}
BLOCKS = {1.4: 6, 5: 25, 10: 50, 20: 100}
# Ids of the very forms that an import makes up.
TRAPS = [f"{site}{end}" for site in (7, 8, 9) for end in ("", "-1", "-2", "-3", "-s1", "-s2", "-1.2", "-1+")]
TRAPS += ["hotspot1", "site2", *"abcdefghij"]


@st.composite
def lists(draw):
    naming = draw(st.sampled_from(["cell_id", "site_id,cell_id", "enb,cell_id", "eci"]))
    unit = draw(st.sampled_from(["power_w", "power_dbm", "rs_power_dbm"]))
    place = st.tuples(
        st.sampled_from([7, 8, 9]), st.sampled_from([10, 130, 250]), st.sampled_from([*FREQ_MHZ])
    )
    places = draw(st.lists(place, min_size=1, max_size=14, unique=True))
    names, numbers = draw(st.permutations(TRAPS)), draw(st.permutations(range(14)))
    lines, limits = [f"{naming},lat,lon,azimuth,earfcn,bandwidth_mhz,{unit},technology"], {}
    for (site, azimuth, earfcn), name, number in zip(places, names, numbers, strict=False):
        written, own_id = {
            "cell_id": (name, name),
            "site_id,cell_id": (f"{site},{name}", name),
            "enb,cell_id": (f"{site},{number}", f"{site}-{number}"),
            "eci": (site * 256 + number, str(site * 256 + number)),
        }[naming]
        width = draw(st.sampled_from([*BLOCKS]))
        value = draw(st.one_of(st.integers(10, 24), st.floats(10, 24))) + 24 * (unit == "power_dbm")
        power_mw = 1000 * value if unit == "power_w" else 10 ** (value / 10)
        power_mw *= 12 * BLOCKS[width] if unit == "rs_power_dbm" else 1
        radio = "UMTS 2100" if limits and draw(st.integers(0, 5)) == 0 else "LTE"
        azimuth += draw(st.sampled_from([0, 0, 13, 50]))
        lines.append(f"{written},50,8.0{site},{azimuth},{earfcn},{width},{value:.17f},{radio}")
        limits[own_id] = radio == "LTE" and (f"{FREQ_MHZ[earfcn]}MHz", power_mw, 12 * BLOCKS[width])
    return "\n".join(lines), limits, unit


@pytest.mark.system
@seeded
@given(lists(), st.sampled_from([0.1, 0.95, 1.0]))
def test_every_lte_row_is_planned_once_under_its_own_id_within_its_own_power(tmp_path, listing, level):
    text, limits, unit = listing
    (tmp_path / "sites.csv").write_text(text)
    write_map(import_sites(tmp_path / "sites.csv", Options(tile_m=500, micros=1)).radio_map, tmp_path / "map")
    network = read_map(tmp_path / "map").network
    write_plan(network, network.uniform(level, level), tmp_path / "plan.csv", "equipment")
    rows = list(csv.DictReader((tmp_path / "plan.csv").read_text().splitlines()))

    named = [row for row in rows if not row["cell_id"].startswith("hotspot") or row["equipment_id"]]
    assert sorted(row["equipment_id"] for row in named) == sorted(name for name in limits if limits[name])
    assert all(row["cell_id"] not in limits or row["cell_id"] == row["equipment_id"] for row in rows)
    for row in named:
        carrier_id, full_mw, subcarriers = limits[row["equipment_id"]]
        assert row["carrier_id"] == carrier_id
        if unit == "rs_power_dbm":
            full_dbm = 10 * math.log10(full_mw / subcarriers)
            assert (
                full_dbm + 10 * math.log10(level) - 1 < float(row["ReferenceSignalPower"]) <= full_dbm + 1e-6
            )
            assert not row["configuredMaxTxPower"]
        else:
            assert level * full_mw - 1.2 < int(row["configuredMaxTxPower"]) <= full_mw + 1e-6
            assert not row["ReferenceSignalPower"]
