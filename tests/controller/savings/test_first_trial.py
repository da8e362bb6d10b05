from controller.savings.cell_findings import CellFinding
from controller.savings.first_trial import first_trial
from tests.tiny import tiny_map

# Ten sites in a row, 100 m apart.
NETWORK = tiny_map([(f"c{i}", f"t{i}", "macro", 20) for i in range(10)], [(1, "c0", {"c0": 1e-10})]).network


def cluster(saved_kwh, risky=()):
    findings = [
        CellFinding(f"c{i}", f"t{i}", "macro", kwh, 0.1, {}, 1.0, "", i in risky)
        for i, kwh in enumerate(saved_kwh)
    ]
    return first_trial(NETWORK, findings)


def test_it_takes_neighbours_that_save_much_and_shuns_risk():
    saved_kwh = [9, 0, 0, 5, 5, 5, 0, 4, 4, 4]
    found = cluster(saved_kwh)
    assert (found.teams, found.radius_m, found.saved_kwh_per_day) == (["t3", "t4", "t5"], 100, 15)
    assert cluster(saved_kwh, risky=[4]).teams == ["t7", "t8", "t9"]


def test_there_is_none_where_nothing_is_saved():
    assert cluster([0] * 10) is None
