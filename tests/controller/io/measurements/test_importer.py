import gzip
import json
from dataclasses import replace
from datetime import UTC
from types import SimpleNamespace

import numpy as np
import pytest
from typer.testing import CliRunner

from controller.cli.main import app
from controller.errors import UserError
from controller.io.formats.map_folder import read_map, write_map
from controller.io.formats.plan_file import read_plan
from controller.io.formats.profile_file import read_profile
from controller.io.measurements.measured import read_measured
from controller.io.measurements.measured_map import map_of
from controller.io.measurements.measurements_config import MeasurementsConfig
from controller.model.figures import score
from controller.model.inventory import STRONGEST, Cell, Equipment
from controller.model.network import Network
from controller.model.service import serve
from ran_emulator.lab.strategies import Bench
from ran_emulator.radio.enb_ids import equipped
from tests.controller.io.measurements.samples import MAP, MRO, NETWORK, saved
from tests.harness.measured import measured_map, write_reports
from tests.harness.promises import promises_kept
from tests.harness.world import small_map


def imported(folder, *contents, on_air=None, total_ues=None, modelled=MAP, **settings):
    """What was measured, and the map made of it."""
    for i, content in enumerate(contents):
        saved(folder, content, str(i))
    config = MeasurementsConfig(**settings)
    measured = read_measured([folder], modelled, config, UTC, on_air)
    made = map_of(measured, modelled, config.least_reports, UTC, on_air, total_ues)
    return SimpleNamespace(**vars(made), **vars(measured.import_log), counters=measured.counters)


def gains_db(radio, tile):
    return {
        (radio.network.cells[cell].id, radio.network.carriers[c].id): round(10 * np.log10(gain), 1)
        for c in range(len(radio.gain))
        for cell, gain in zip(radio.heard[c, tile], radio.gain[c, tile], strict=True)
        if gain
    }


def test_a_gain_is_rsrp_over_the_power_on_air_and_other_carriers_are_inferred(tmp_path):
    found = {("A", "high"): -90.5, ("B", "high"): -100.5, ("A", "low"): -68.5, ("B", "low"): -78.5}
    assert gains_db(imported(tmp_path, MRO).radio_map, 0) == found
    quiet = imported(tmp_path, MRO, on_air=NETWORK.uniform(0.1)).radio_map
    assert gains_db(quiet, 0) == {link: gain_db + 10 for link, gain_db in found.items()}


def test_a_carrier_that_was_measured_is_not_inferred(tmp_path):
    radio = imported(tmp_path, "point_id,eci,rsrp\n1,1792,-80\n1,1793,-70\n").radio_map
    assert gains_db(radio, 0) == {("A", "high"): -90, ("A", "low"): -80}


def test_like_reports_share_a_tile(tmp_path):
    table = (
        "eci,rsrp,n1_pci,n1_rsrp\n1792,-80,2,-90\n1792,-100,,\n1792,-82,2,-88\n1792,-80,,\n1793,-59,2,-67\n"
    )
    radio = imported(tmp_path, table).radio_map
    assert radio.ues[radio.ues > 0].tolist() == [3, 1, 1]
    assert gains_db(radio, 0)["A", "high"] == -91
    assert imported(tmp_path, table, total_ues=100).radio_map.ues[:3].tolist() == [60, 20, 20]


def test_a_cell_that_a_tile_did_not_hear_may_interfere_there_but_is_never_all_that_covers_it(tmp_path):
    radio = imported(tmp_path, "eci,rsrp,n1_pci,n1_rsrp\n1792,-80,2,-85\n1792,-60,,\n1792,-70,,\n").radio_map
    assert (radio.tile_ids, radio.ues.tolist()) == (("0", "1", "2", "2b"), [1, 1, 1, 0])
    assert [gains_db(radio, tile).get(("B", "high")) for tile in range(4)] == [-95, -90, -100, None]
    assert gains_db(radio, 3)["A", "high"] == -80


def test_a_drive_test_with_another_tools_headings(shared_data, tmp_path):
    cells = [
        Cell(
            id=f"c{pci}",
            team_id="t",
            tier="macro",
            x_m=0,
            y_m=0,
            latitude=47.1,
            longitude=8.2,
            max_power_w=20,
            carrier_ids=("high",),
            equipment=(Equipment(carrier_id="high", earfcn=1300, pci=pci),),
        )
        for pci in (41, 207)
    ]
    grid = (shared_data / "cases" / "measured_rsrp.csv").read_text()
    radio = imported(
        tmp_path, grid, modelled=replace(MAP, network=Network(NETWORK.carriers[:1], cells))
    ).radio_map
    assert (np.count_nonzero(radio.ues), np.count_nonzero(radio.gain[:, :4])) == (4, 8)
    assert gains_db(radio, 0)["c41", "high"] == -95.2


def test_reports_become_ues_by_their_interval_and_a_repeated_file_counts_once(tmp_path):
    blind = MRO.replace('id="1"', 'id="0"')  # a report without its RSRP is still a UE's
    found = imported(tmp_path, blind, gzip.compress(blind.encode()))
    assert found.radio_map.ues.sum() == pytest.approx(2 * 5.12 / 900, abs=1e-4)
    assert (found.totals["repeated"], found.totals["used"], found.totals["no_serving_rsrp"]) == (2, 1, 1)


def test_counters_give_ues_demand_and_the_days_profile(tmp_path):
    rows = [
        f"2025-03-04 {h:02}:00,7-0,{h + 1},{(h + 1) * 3000 * 200},{(h + 1) * 600_000}\n" for h in range(24)
    ]
    table = "time,equipment_id,RRC.ConnMean,DRB.IPVolDl,DRB.IPTimeDl\n"
    found = imported(tmp_path, MRO, table + "".join(rows))
    assert found.radio_map.ues.sum() == 24
    assert found.counters.demand_mbps() == pytest.approx(0.2)  # 600 Mbit in each 3,000 s of waiting
    assert found.profile == pytest.approx(np.arange(1, 25) / 24)
    assert imported(tmp_path, MRO, table + "".join(rows[1:])).profile is None


def mro_of(hour, ues, interval_s):
    """A minute of A's UEs."""
    objects = "".join(
        f'<object id="0" MmeUeS1apId="{ue}" TimeStamp="2025-03-04T{hour:02}:00:{second:02}">'
        f"<v>60</v></object>"
        for second in range(0, 60, interval_s)
        for ue in range(ues)
    )
    header = f'<fileHeader startTime="2025-03-04T{hour:02}:00:00" endTime="2025-03-04T{hour:02}:01:00"/>'
    block = f"<measurement><smr>MR.LteScRSRP</smr>{objects}</measurement>"
    return f'<bulkPmMrDataFile>{header}<eNB id="7">{block}</eNB></bulkPmMrDataFile>'


def test_time_stamps_give_the_interval_unless_the_user_has_set_one(tmp_path):
    assert imported(tmp_path, mro_of(9, 4, 10)).radio_map.ues.sum() == 4
    assert imported(tmp_path, mro_of(9, 4, 10), report_interval_s=20).radio_map.ues.sum() == 8


def test_a_day_of_reports_gives_its_busy_hour_and_its_profile(tmp_path):
    ues = [0, *[2] * 18, 8, *[2] * 4]
    found = imported(tmp_path, *(mro_of(hour, count, 20) for hour, count in enumerate(ues)))
    assert found.radio_map.ues.sum() == 8
    assert found.profile == pytest.approx(np.array(ues) / 8)
    assert found.assumed[-1].endswith("from 19:00 UTC")


def test_unnamed_neighbours_on_our_carriers_interfere_and_are_listed(tmp_path):
    header = "eci,rsrp,n1_pci,n1_rsrp,n2_earfcn,n2_pci,n2_rsrp\n"
    found = imported(tmp_path, header + "1792,-70,77,-70,9999,78,-60\n1792,-70,,,,,\n")
    assert found.unknown["pcis"] == {"1300/77": 1, "9999/78": 1}
    for level in (1, 0.1):  # half of the reports heard it, as strongly as their own cell
        sinr = serve(found.radio_map, NETWORK.uniform(level), STRONGEST).sinr
        assert sinr == pytest.approx(np.full((2, 2), 2 * level), rel=1e-3)


def test_counters_alone_put_their_ues_on_the_maps_own_tiles(tmp_path):
    found = imported(tmp_path, "time,eci,ues\n2025-03-04 09:00,1792,15\n2025-03-04 09:00,1793,5\n")
    radio = found.radio_map
    assert radio.ues.tolist() == [40, 5, 15, 20]  # cells without counters grow as A did
    assert [cell.keep_full_power for cell in radio.network.cells] == [True, False, True]
    assert np.array_equal(radio.gain, MAP.gain)


@pytest.mark.parametrize(("heading", "value", "ues"), [("volume_mbit", 720, [2, 6]), ("load", 0.5, [1, 3])])
def test_without_a_count_of_ues_they_follow_the_volume_or_stay_the_maps(tmp_path, heading, value, ues):
    found = imported(tmp_path, f"time,eci,{heading}\n2025-03-04 09:00,1792,{value}\n")
    assert found.radio_map.ues[1:3].tolist() == ues


def test_daily_counters_show_no_busy_hour(tmp_path):
    found = imported(tmp_path, "time,eci,ues\n2025-03-04,1792,4\n2025-03-05,1792,12\n")
    assert (found.radio_map.ues[1:3].sum(), found.profile) == (8, None)
    assert "no busiest hour" in "".join(found.assumed)


def test_the_command_takes_columns_and_a_date_order_and_keeps_the_site_lists_names(tmp_path):
    write_map(MAP, tmp_path / "first")
    table = saved(
        tmp_path, "When;Sector;Subs\n04/03/2025 09:00;beta1;7\n04/03/2025 09:00;Gamma;1\n", "kpi.csv"
    )
    flags = ["--column=time=When", "--column=cell=Sector", "--column=ues=Subs", "--date-order=day-first"]
    for source, out in (("first", "second"), ("second", "third")):
        command = ["import-reports", str(table), f"--map={tmp_path / source}", f"--out={tmp_path / out}"]
        summary = json.loads(CliRunner().invoke(app, [*command, *flags, "--json"]).stdout)
        assert (read_map(tmp_path / out).ues[3], summary["unknown_cells"]) == (7, ["Gamma"])


def test_files_of_another_network_are_refused_with_the_way_out(tmp_path):
    with pytest.raises(UserError, match=r"2 reports from cells that the map does not name.*equipment\.csv"):
        imported(tmp_path, MRO.replace('eNB id="7"', 'eNB id="77"'))


@pytest.mark.system
def test_cells_that_reports_say_too_little_about_are_named_and_never_turned_down(tmp_path):
    radio = equipped(small_map(3))
    write_map(radio, tmp_path / "map")
    files = write_reports(radio, tmp_path / "files", 1500)
    next(files.glob("*_4001_*")).unlink()
    (files / "day.csv").write_text(
        "time,eci,RRC.ConnMean\n" + "".join(f"2025-03-04 {h:02}:00,1024000,{h}\n" for h in range(24))
    )
    command = ["import-reports", str(files), f"--map={tmp_path}/map", f"--out={tmp_path}/out", "--ues=900"]
    held = [cell.id for cell in radio.network.cells if cell.team_id == "t01"]
    assert json.loads(CliRunner().invoke(app, [*command, "--json"]).stdout)["keep_full_power"] == held
    assert ", ".join(held) in CliRunner().invoke(app, command).stdout
    assert read_profile(tmp_path / "out" / "profile.csv").argmax() == 23

    measured, own = read_map(tmp_path / "out"), radio.network.teams["t01"]
    assert measured.ues.sum() == pytest.approx(900, abs=0.1)
    CliRunner().invoke(app, ["plan", f"{tmp_path}/out", f"--out={tmp_path}/plan.csv"])
    plans = [Bench().run(measured, name).levels for name in ("cooperative", "min-power", "best-uniform")]
    for levels in (read_plan(measured.network, tmp_path / "plan.csv"), *plans):
        assert (levels[own] == 1).all()
        assert (levels < 1).any()


def test_the_three_vendors_files_give_the_gains_they_were_made_from(shared_data):
    true = read_map(shared_data / "reports" / "map")
    found = imported(shared_data / "reports" / "mro", modelled=true)
    assert (found.totals["reports"], found.totals["used"], found.totals["unnamed_neighbours"]) == (
        1000,
        949,
        0,
    )
    full = true.network.uniform()
    mean_db = [
        np.average(10 * np.log10(radio.received_w(full).max(axis=2)), axis=1, weights=radio.ues)
        for radio in (true, found.radio_map)
    ]
    assert mean_db[1] == pytest.approx(mean_db[0], abs=2)


@pytest.mark.system
def test_plans_from_20000_poor_reports_hold_on_the_true_gains(shared_data):
    true = equipped(read_map(shared_data / "map57"))
    measured = measured_map(true, 20_000, seed=1)
    figures = score(true, Bench().run(measured, "cooperative").levels, STRONGEST)
    eicic = Bench().run(true, "eicic").figures
    assert figures.median_mbps >= 1.08 * eicic.median_mbps
    assert figures.p5_mbps >= 1.25 * eicic.p5_mbps
    assert figures.unserved_ratio <= 0.001
    kept, _, saved_ratio = promises_kept(true, measured)
    assert np.mean(kept >= 0.9) >= 0.9  # other draws of the reports give 93% to 100%
    assert saved_ratio > 0.17
