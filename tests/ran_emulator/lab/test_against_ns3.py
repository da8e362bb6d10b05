import pytest

from controller.io.formats.map_folder import write_map
from controller.model.inventory import PLANNED, Rate
from controller.model.service import serve
from ran_emulator.lab.against_ns3 import Case, fit
from ran_emulator.ns3.compiler import library
from ran_emulator.ns3.drop import draw
from tests.harness.world import small_map
from tests.tiny import tiny_map


def test_the_fit_finds_the_rate_that_made_the_throughput():
    rate, drop = Rate(efficiency=0.45, min_sinr_db=-4), draw(small_map(6), 150, 1)
    levels = drop.radio.network.uniform(1, 0.5)
    assert fit([Case("", drop, PLANNED, levels, serve(drop.radio.with_rate(rate), levels, PLANNED))]) == rate


@pytest.mark.system
def test_compare_sets_delivered_beside_predicted(bare_rig, need):
    need(library(), "ns-3")
    radio_map = tiny_map([("M", "t", "macro", 20)], [(50, "M", {"M": 5e-11})])
    write_map(radio_map, bare_rig.folder / "map")
    size = {"RAN_NS3__UES": "1", "RAN_NS3__DROPS": "2", "RAN_NS3__DOWNLOAD_S": "1"}
    found = bare_rig.json(
        "ran-emulator", "compare", "--engine", "ns3", "--map", "map", "--out", "out", **size
    )
    means = {
        row["source"]: row["mean_mbps"]["mean"]
        for row in found["saturated"]
        if row["strategy"] == "max-power"
    }
    assert means["predicted"] == pytest.approx(39.6 / 50)
    assert means["delivered"] == pytest.approx(35.16 / 50, rel=0.01)
    assert found["strategies"]["max-power"]["mean_mbps"] == means["delivered"]
    assert list(found["strategies"]) == ["max-power", "bps", "cooperative", "assured"]
    assert [row["cut_off"]["max"] for row in found["changes"]] == [0] * 6
    assert (bare_rig.folder / "out" / "ns3.png").exists()
