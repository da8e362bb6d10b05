"""What the gateway passes on when files are few, late or of another kind. There are no leaders."""

from datetime import UTC, datetime

import pytest

from controller.gateway import gateway_state
from controller.gateway.gateway import Gateway
from controller.io.measurements.import_log import ImportLog
from controller.io.measurements.reader import Reader
from controller.wire.topics import REPORT, Address
from tests.controller.io.measurements.samples import MAP, NETWORK, saved
from tests.harness.device import at_full_power
from tests.harness.equipment_world import settings_for
from tests.harness.measured import START_S


def stamp(minute):
    return datetime.fromtimestamp(START_S + 60 * minute, UTC).isoformat()


def counters(minute, ues=10, minutes=15):
    rows = "".join(f"{stamp(minute)},{60 * minutes},{enb}-0,{ues}\n" for enb in (7, 8, 9))
    return "time,duration_s,equipment_id,RRC.ConnMean\n" + rows


def mro(minute, columns="MR.LteScRSRP MR.LteNcPci MR.LteNcRSRP"):
    """Each eNB has one report, which hears a cell outside the map at -90.5 dBm."""
    block = f'<measurement><smr>{columns}</smr><object id="0"><v>60 99 50</v></object></measurement>'
    header = f'<fileHeader startTime="{stamp(minute)}" endTime="{stamp(minute + 15)}"/>'
    enbs = "".join(f'<eNB id="{enb}">{block}</eNB>' for enb in (7, 8, 9))
    return f"<bulkPmMrDataFile>{header}{enbs}</bulkPmMrDataFile>"


class Desk:
    """Times are minutes after START_S."""

    def __init__(self, folder):
        settings = settings_for()
        self.gateway = Gateway(NETWORK, settings, settings.measurements, "boot", modelled=MAP)
        self.totals = self.gateway.totals
        self.sent = {}  # cell A's reports, by number
        self._folder = folder
        self._reader = Reader(NETWORK, settings.measurements, UTC)
        self.gateway.mail.unix_s = START_S
        ((device, own),) = self.gateway.stations.devices.items()
        self.gateway.stations.on_read(device, at_full_power(own))

    def at(self, minute, *contents):
        mail = self.gateway.mail
        while mail.now_s < 60 * minute:
            mail.now_s += 10
            mail.unix_s = START_S + mail.now_s
            self.gateway.on_tick()
        self.sent = {report.period: report for to, report in mail.outgoing if to == Address(REPORT, "A")}
        for content in contents:
            path = saved(self._folder, content, f"{len([*self._folder.iterdir()])}")
            self.gateway.periods.add(path.name, [*self._reader.read(path, ImportLog())])

    def ues(self):
        """Of each period."""
        return [sum(report.ues.values()) for number, report in sorted(self.sent.items()) if number % 3 == 0]


@pytest.fixture
def desk(tmp_path):
    return Desk(tmp_path)


def test_counters_alone_go_on_the_maps_tiles_which_outlast_a_restart(desk, tmp_path):
    desk.at(16, counters(0, ues=20))
    desk.at(31, counters(15, ues=40))
    desk.at(32)  # the second period does not wait for reports, since the first had none
    assert [[*desk.sent[number].ues.values()] for number in (3, 6)] == [[5, 15], [10, 30]]
    assert not desk.gateway.stations.held.any()
    again = Desk(tmp_path).gateway
    assert gateway_state.restore_tiles(again, gateway_state.export_tiles(desk.gateway))
    assert again.announced.tile_ids == desk.gateway.announced.tile_ids


def test_a_file_of_statistics_does_not_close_a_period(desk):
    desk.at(16, counters(0), mro(0, "MR.RSRP.00 MR.RSRP.01 MR.RSRP.02"))
    desk.at(18, mro(0))
    desk.at(19)
    assert (desk.totals["used"], desk.ues()) == (3, [10])


def test_unnamed_neighbours_reach_the_leaders_and_outlast_a_restart(desk, tmp_path):
    desk.at(16, counters(0), mro(0))
    desk.at(17)
    (tile,) = desk.sent[3].ues
    assert desk.sent[3].outside_dbw[tile] == {"high": -92.7, "low": -70.7}  # over 600 subcarriers
    state = gateway_state.export_tiles(desk.gateway)
    again = Desk(tmp_path).gateway
    assert gateway_state.restore_tiles(again, state)
    assert (again.announced.faint_w == desk.gateway.announced.faint_w).all()
    older = {name: array for name, array in state.items() if name not in ("outside", "on_own_tiles")}
    assert gateway_state.restore_tiles(again := Desk(tmp_path).gateway, older)
    assert again.announced.faint_w is None


def test_late_reports_are_used_once_and_the_next_period_waits_for_its_own(desk):
    desk.at(16, counters(0))
    desk.at(26, mro(0), mro(0))
    desk.at(31, counters(15, ues=20))
    desk.at(41, mro(15))
    assert (desk.totals["used"], desk.ues()) == (3, [10])
    desk.at(42)
    assert (desk.totals["used"], desk.ues(), desk.totals["late_files"]) == (6, [10, 20], 0)
    assert not desk.gateway.on_own_tiles


def test_when_reports_stop_the_counters_go_on(desk):
    desk.at(16, counters(0), mro(0))
    desk.at(31, counters(15, ues=20))
    desk.at(37)
    assert desk.ues() == [10, 20]


def test_hourly_counters_alone_are_used(desk):
    desk.at(62, counters(0, minutes=60))
    desk.at(68)
    assert (desk.ues(), desk.totals["late_files"]) == ([10], 0)


@pytest.mark.parametrize(("minute", "ues"), [(62, [0, 10, 10]), (70, [0, 0, 10])], ids=["on time", "late"])
def test_hourly_counters_beside_reports_hold_until_the_next(desk, minute, ues):
    desk.at(46, mro(30))
    desk.at(61, mro(45))
    desk.at(minute, counters(0, minutes=60))
    desk.at(76, mro(60))
    desk.at(82)
    assert (desk.ues(), desk.totals["late_files"]) == (ues, 0)


def test_daily_counters_are_not_taken_for_the_present(desk):
    desk.at(16, counters(15 - 1440, minutes=1440))
    desk.at(25)
    assert (desk.ues(), desk.totals["daily_files"]) == ([], 1)


def test_a_carrier_that_was_down_passes_on_no_counters(tmp_path):
    desk = Desk(tmp_path)
    table = counters(0).replace("Mean\n", "Mean,pmCellDowntimeAuto\n").replace(",10\n", ",10,0\n")
    desk.at(16, table + f"{stamp(0)},900,7-1,0,900\n")
    desk.at(30)
    assert desk.sent[max(desk.sent)].counters.keys() == {"high"}
