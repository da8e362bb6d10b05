import math
from zoneinfo import ZoneInfo

import pytest

from controller.errors import UserError
from controller.io.tables import csv_text
from tests.controller.io.measurements.samples import (
    A_LOW,
    COUNTER_TABLE,
    COUNTERS,
    A,
    B,
    block,
    counted,
    measure,
    saved,
    xml,
)
from tests.harness.measured import START_S

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

COUNTED = (A, START_S, 900, {"load": 0.25, "ues": 10, "volume_mbit": 450})
WITH_SPEED = (A, START_S, 900, COUNTED[3] | {"speed_mbps": 10})
HUAWEI_CELL = "Hill/Cell:eNodeB Function Name=Hill, Local Cell ID=0, Cell Name=H0, eNodeB ID=7"


def ues_at(*times):
    return "time,eci,ues\n" + "".join(f'"{time}",1792,{i}\n' for i, time in enumerate(times))


def test_counters_leave_out_what_is_missing_suspect_or_unknown(tmp_path):
    records, import_log = counted(tmp_path, COUNTERS)
    assert records == [COUNTED]
    assert +import_log.totals == {
        "files": 1,
        "counter_records": 1,
        "suspect_counters": 1,
        "unknown_counter_objects": 1,
    }
    assert import_log.commonest_unknown("cells") == ["ManagedElement=7,EUtranCellFDD=5"]


def test_counters_by_position_over_several_blocks_with_a_vendors_names(tmp_path):
    cell = "ManagedElement=1,ENodeBFunction=1,EUtranCellFDD=7-0"
    content = xml(
        block(
            cell, pmPrbUsedDlDtch=50, pmRrcConnLevSum=1800, pmRadioUeRepCqiDistr="1,2,3", pmUeThpTimeDl="NULL"
        ),
        block(cell, pmPrbAvailDl=200, PMRRCCONNLEVSAMP=180, pmPdcpVolDlDrb=450000),
        block("ManagedElement=8", **{"PEE.Energy": 0.5}),
    )
    shares = [(at, START_S, 900, {"energy_kwh": 0.25}) for at in (B, B + 1)]
    assert counted(tmp_path, content)[0] == [COUNTED, *shares]


def test_counters_as_a_table_and_under_a_users_own_names(tmp_path):
    assert counted(tmp_path, COUNTER_TABLE)[0] == [COUNTED]
    names = saved(
        tmp_path, "quantity,counter,scale\nues,M8001C199,0.1\nvolume_mbit,Data (GB),8000\n", "names"
    )
    own = COUNTER_TABLE.replace("RRC.ConnMean", "M8001C199").replace(",10,", ",100,")
    for heading, value in (("Data (GB)", "0.05625"), ("Data (MB)", "56.25")):
        table = own.replace("DRB.IPVolDl", heading).replace("450000", value)
        assert counted(tmp_path, table, counter_names=names)[0] == [COUNTED]


EXPORTS = {
    "huawei": [
        "Result Time,Granularity Period,Object Name,Reliability,1526726740,1526728433,1526727378,1526728261,"
        "1526729005,1526729015\n,Minutes,,,None,None,None,bit,bit,ms\n"
        f'2025-03-04 14:00,15,"{HUAWEI_CELL}",Reliable,12.5,50,10,450000000,180000000,27000\n'
        f'2025-03-04 14:15,15,"{HUAWEI_CELL}",Unreliable,1,1,1,1,1,1\n'
    ],
    "ericsson, over two files": [
        "DATE_ID,HOUR_ID,MIN_ID,PERIOD_DURATION,EUtranCellFDD,pmPrbUsedDlDtch,pmPdcpVolDlDrb,pmUeThpTimeDl\n"
        "2025-03-04,14,0,15,ALPHA1,50,450000,27000\n",
        xml(
            block(
                "MeContext=7,ManagedElement=1,ENodeBFunction=1,EUtranCellFDD=0",
                pmPrbAvailDl=200,
                pmRrcConnLevSum=1800,
                pmRrcConnLevSamp=180,
                pmPdcpVolDlDrbLastTTI=180000,
            ),
            block("MeContext=7,GNBDUFunction=1,NRCellDU=1", pmPdcpVolDlDrb=1),
        ),
    ],
    "nokia": [
        '<OMeS xmlns="pm/lte.xsd"><PMSetup startTime="2025-03-04T16:00:00.000+02:00:00" interval="15">'
        "<PMMOResult><MO><DN>PLMN-PLMN/MRBTS-900/LNBTS-7/LNCEL-0</DN></MO><MO><DN>PLMN-PLMN/MCC-1</DN></MO>"
        "<PMTarget><M8011C37>250</M8011C37><M8051C55>10</M8051C55><M8012C20>56250000</M8012C20>"
        "<M8012C131>1000000</M8012C131><M8012C132>400</M8012C132>"
        "<M8012C133>9000000</M8012C133><M8012C134>600</M8012C134></PMTarget></PMMOResult></PMSetup></OMeS>"
    ],
    "zte, with KPIs": [
        "Begin Time,End Time,Cell ID,eNodeBId,cellId,DL PRB Utilization Rate,UL PRB Utilization Rate,"
        "Max RRC Connected Users,Mean RRC Connected Users,DL Traffic Volume (MB),Cell DL Throughput (Mbps),"
        "DL User Throughput (kbps),Avg RSRP\n"
        '2025/3/4 14:00,2025/3/4 14:15,1,7,0,25.00%,9%,31,10,56.25,40,"10,000.00",-90\n'
    ],
    "chinese": [
        "开始时间,小区名称,下行PRB平均利用率(%),平均用户数,下行流量(GB),下行用户平均速率(Mbps)\n"
        "2025年3月4日 14:00,Alpha1,25,10,0.05625,10\n"
    ],
    "units on their own row": [
        "Weekly report\n\ntime;cell;PRB use;Avg users;DL volume;User throughput\nhh:mm;-;%;-;Gbit;Mb/s\n"
        "20250304 1400;7-0;25;10;0,45;10\n"
    ],
    "by QCI": [
        "end_time,duration_s,eci,RRU.PrbTotDl,RRC.ConnMean,DRB.IPVolDl.QCI8,DRB.IPVolDl[9],DRB.IPTimeDl.9,"
        "DRB.IPTimeDl.sum\n2025-03-04T14:15Z,900,1792,25,10,50000,400000,1,45000\n"
    ],
    "a row for each QCI": [
        "time,eci,load,ues\n2025-03-04 14:00,1792,0.25,10\n",
        "time,eci,QCI,DRB.IPVolDl,DRB.IPTimeDl\n"
        "2025-03-04 14:00,1792,8,50000,5000\n2025-03-04 14:00,1792,9,400000,40000\n",
    ],
}


@pytest.mark.parametrize("export", EXPORTS)
def test_each_export_gives_the_same_counters(tmp_path, export):
    records, import_log = counted(tmp_path, *EXPORTS[export])
    assert (records, import_log.left_out) == ([WITH_SPEED], [])


def test_demand_takes_the_whole_volume_at_the_vendors_speed(tmp_path):
    assert measure(tmp_path, *EXPORTS["huawei"]).counters.demand_mbps() == pytest.approx(450 / (9000 - 45))


def test_a_kpi_without_a_clear_unit_is_not_read_until_it_is_given_one(tmp_path):
    table = "time,eci,ues,dl_volume_mb,DL PRB usage\n2025-03-04 14:00,1792,10,56.25,0.25\n"
    records, import_log = counted(tmp_path, table)
    assert records[0][3] == {"ues": 10}
    assert [each.name for each in import_log.warnings] == ["unit_unknown"] * 2
    columns = ["volume_mbit=dl_volume (MB)", "load=DL PRB usage (ratio)"]
    assert counted(tmp_path, table, columns=columns)[0] == [COUNTED]
    assert counted(tmp_path, table, columns=[*columns, "ues="])[0][0][3].keys() == {"load", "volume_mbit"}
    with pytest.raises(UserError, match="did you mean ues"):
        counted(tmp_path, table, columns=["uess=x"])


def test_a_sites_radios_add_up_and_are_shared_among_its_carriers(tmp_path):
    def energy(*meters):
        radios = xml(
            *(block(f"ManagedElement=Hill,Equipment=1{name}", pmConsumedEnergy=wh) for name, wh in meters)
        )
        cells = xml(block("ManagedElement=Hill,EUtranCellFDD=Alpha1", **{"RRC.ConnMean": 1}))
        return {at: values["energy_kwh"] for at, _, _, values in counted(tmp_path, radios, cells)[0]}

    radios = (",FieldReplaceableUnit=1", 300), (",FieldReplaceableUnit=2", 100)
    assert energy(*radios) == {A: 0.2, A_LOW: 0.2}
    assert energy(*radios, ("", 500)) == {A: 0.25, A_LOW: 0.25}  # the site's own meter holds its radios'


def test_a_site_with_one_radio_missing_has_no_energy(tmp_path):
    table = "time,enb,RRU,Energy (Wh)\n2025-03-04 14:00,8,a,300\n2025-03-04 14:00,8,b,100\n"
    table += "2025-03-04 14:15,8,a,300\n"
    assert counted(tmp_path, table)[0] == [(at, START_S, 900, {"energy_kwh": 0.2}) for at in (B, B + 1)]


@pytest.mark.parametrize(
    "time",
    [
        "2025-03-14T15:00:00+01:00",
        "2025/3/14 14:00",
        "14.03.2025 14:00",
        "03/14/25 2:00 PM",
        "202503141400",
        "14-Mar-2025 14:00:00",
        "2025.03.14_14.00.00",
        "Mar 14, 2025 14:00",
        "45730.5833333",
        "1741960800",
        "2025-03-14 14:00 UTC",
    ],
)
def test_spellings_of_a_time(tmp_path, time):
    assert counted(tmp_path, ues_at(time))[0] == [(A, START_S + 10 * 86_400, 900, {"ues": 0})]


def test_a_date_that_could_be_either_way_round_is_settled_by_the_others_or_by_the_user(tmp_path):
    for later in ("05/03/2025 14:00", "13/03/2025 14:00"):
        assert measure(tmp_path, ues_at("04/03/2025 14:00", later)).counters.start_s[0] == START_S
    assert (
        measure(tmp_path, ues_at("03/04/2025 14:00"), date_order="month-first").counters.start_s[0] == START_S
    )
    with pytest.raises(UserError, match=r"row 2: time '03/04/2025 14:00'.*--date-order"):
        measure(tmp_path, ues_at("03/04/2025 14:00"))


@pytest.mark.parametrize(
    ("hours", "ues"),
    [(("01", "02", "02", "03"), [0, 1, 2, 3]), (("03", "02", "02 DST", "01 DST"), [3, 2, 1, 0])],
)
def test_the_hour_that_autumn_repeats_is_two_hours(tmp_path, hours, ues):
    table = ues_at(*(f"2025-10-26 {hour[:2]}:00{hour[2:]}" for hour in hours))
    records, _ = counted(tmp_path, table, zone=ZoneInfo("Europe/Berlin"))
    assert records == [(A, 1_761_433_200 + 3600 * i, 3600, {"ues": each}) for i, each in enumerate(ues)]


def test_files_of_one_time_each_last_until_the_next(tmp_path):
    assert measure(tmp_path, ues_at("2025-03-04 14:00"), ues_at("2025-03-04 15:00")).counters.period_s == 3600


def test_shorter_periods_join_longer_ones_and_daily_ones_give_way(tmp_path):
    quarters = "".join(f"2025-03-04 14:{15 * i:02},1792,{i},100\n" for i in range(4))
    hour = "time,period (min),eci,load\n2025-03-04 14:00,60,1792,0.5\n"
    records, import_log = counted(
        tmp_path, "time,eci,ues,volume_mbit\n" + quarters, hour, ues_at("2025-03-04")
    )
    assert records == [(A, START_S, 3600, {"load": 0.5, "ues": 1.5, "volume_mbit": 400})]
    assert import_log.totals["long_counters"] == 1


@pytest.mark.parametrize("piece_bytes", [64, 10**6])
def test_bad_rows_and_values_are_listed_and_the_rest_are_read(tmp_path, monkeypatch, piece_bytes):
    monkeypatch.setattr(csv_text, "PIECE_BYTES", piece_bytes)
    rows = (
        "14:00,1792,1,#DIV/0!",
        "14:15,1792,2,many",
        "14:30,1792,3,-5",
        "14:45,1792,4,9,9",
        "15:00,1792,5,7",
    )
    table = "time,eci,ues,volume_mbit\n" + "".join(f"2025-03-04 {row}\n" for row in rows) + "Total,,15,16\n"
    measured = measure(tmp_path, table)
    assert measured.counters.ues[:, 1, 0].tolist() == [1, 2, 3, 5]
    assert measured.counters.volume_mbit[:, 1, 0] == pytest.approx([math.nan] * 3 + [7], nan_ok=True)
    assert sorted(text.split(", row ")[1][0] for text in measured.import_log.left_out) == ["3", "4", "5", "7"]


def test_a_repeated_record_counts_once_and_a_contradiction_is_told(tmp_path):
    records, import_log = counted(
        tmp_path, COUNTER_TABLE.replace(",10,", ",99,"), COUNTER_TABLE, COUNTER_TABLE
    )
    assert records == [COUNTED]
    assert (import_log.totals["counter_records"], import_log.totals["conflicting_counters"]) == (1, 1)
