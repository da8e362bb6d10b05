from dataclasses import replace

import numpy as np
import pytest

from controller.game.cautions import cautions
from controller.game.planner import cut_views, new_players, plan, play
from controller.game.traffic.neighbourhood import Neighbourhood
from controller.model.energy import with_watts
from controller.model.figures import score, team_speeds_mbps
from controller.model.inventory import ONE_CELL, PLANNED, STRONGEST, Attachment, OwnWatts
from controller.model.network import Network
from controller.model.radio_map import join
from controller.model.service import serving_rsrp_w
from controller.model.traffic import deliver
from controller.policies.assured import Assured, AssuredRules
from controller.policies.cooperative import Cooperative
from tests.harness.world import small_map
from tests.tiny import tiny_map


def at(load, demand_mbps=0.1):
    radio = small_map(9, micros=3)
    return replace(radio, ues=radio.ues * load).with_demand(demand_mbps)


def assert_promise_kept(radio, levels, policy):
    """By the plain model, on the whole map."""
    now, full = (deliver(radio, x, policy.attachment) for x in (levels, radio.network.uniform()))
    wanted = np.minimum(policy.rules.keep * team_speeds_mbps(radio, full), policy.rules.enough_mbps or np.inf)
    assert (team_speeds_mbps(radio, now) >= wanted).all()
    for least in (0.1, 10**-0.6):
        assert (now.sinr.max(axis=0) > least)[full.sinr.max(axis=0) > least].all()
    assert levels[radio.network.is_macro, -1].all()


@pytest.mark.parametrize("demand_mbps", [0.1, 0.4, None])
@pytest.mark.parametrize(
    "attachment", [ONE_CELL, STRONGEST, PLANNED, Attachment(rule="one-cell", micro_bias_db=6)]
)
def test_the_compiled_model_agrees_with_the_plain_one(attachment, demand_mbps):
    radio, rng = at(1, demand_mbps), np.random.default_rng(1)
    faint_w = radio.received_w(radio.network.uniform()).min(axis=2) * rng.integers(0, 9, len(radio.ues))
    parts = list(replace(radio, faint_w=faint_w).by_team().values())
    radio = join(parts)
    near = Neighbourhood(parts, np.arange(4), attachment)
    levels = rng.choice([0, 0.1, 0.5, 1], radio.network.has_carrier.shape)
    state, plain = near.solve(levels[near.cells])[1], deliver(radio, levels, attachment)
    assert state.best_sinr == pytest.approx(plain.sinr.max(axis=0), rel=1e-5)
    assert state.rsrp_w == pytest.approx(serving_rsrp_w(radio, levels, attachment), rel=1e-5, abs=0)
    assert near.speeds_mbps(state) == pytest.approx(team_speeds_mbps(radio, plain), rel=0.015)


@pytest.mark.parametrize("rules", [{}, {"enough_mbps": "none"}, {"enough_mbps": 25, "keep": 0.97}])
def test_the_promise_holds_as_the_load_falls_and_rises(rules):
    policy, levels, awake = Assured(AssuredRules(**rules)), None, []
    for load in (1, 0.05, 0.6, 1.3):
        levels = plan(at(load), policy, on_air=levels).levels
        assert_promise_kept(at(load), levels, policy)
        full = score(at(load), at(load).network.uniform(), ONE_CELL)
        assert score(at(load), levels, ONE_CELL).consumed_w < (0.97 if rules else 0.85) * full.consumed_w
        awake.append(np.count_nonzero(levels))
    assert rules or awake[1] < awake[2] < awake[3]


def test_no_move_on_the_way_breaks_the_promise():
    radio, policy, moves = at(1), Assured(), []
    players = new_players(cut_views(radio, policy.rules), policy)
    play(radio.network, players, 1, 12, lambda levels: moves.append(levels.copy()))
    assert len(moves) > 9
    for levels in moves:
        assert_promise_kept(radio, levels, policy)


@pytest.mark.parametrize(("attachment", "demand_mbps"), [(PLANNED, 0.1), (STRONGEST, 0.1), (ONE_CELL, None)])
def test_it_keeps_the_promise_under_other_attachments_and_saturated(attachment, demand_mbps):
    radio, policy = at(1, demand_mbps), Assured(attachment=attachment)
    levels = plan(radio, policy).levels
    assert_promise_kept(radio, levels, policy)
    assert not levels.all()


def twins():
    """Two macros that each cover the other's ground."""
    cells = [("A", "a", "macro", 20), ("B", "b", "macro", 20)]
    tiles = [(5, "A", {"A": 1e-10, "B": 1e-11}), (5, "B", {"A": 1e-11, "B": 1e-10})]
    return tiny_map(cells, tiles, (2600, 800)).with_demand(0.1)


def test_a_macro_sleeps_wholly_only_when_a_setting_frees_it():
    assert (plan(twins(), Assured()).levels > 0).tolist() == [[False, True]] * 2
    assert np.count_nonzero(plan(twins(), Assured(AssuredRules(macros_stay_awake=False))).levels) == 1


def test_a_crowd_is_not_left_hearing_two_cells_alike():
    def lead_db(ues):
        cells = [("A", "a", "macro", 20), ("B", "b", "macro", 20)]
        tiles = [(5, "A", {"A": 1e-10}), (ues, "A", {"A": 1e-10, "B": 1e-10}), (5, "B", {"B": 1e-10})]
        radio = tiny_map(cells, tiles).with_demand(0.1).with_watts((OwnWatts(tier="macro", slope=50),))
        levels = plan(radio, Assured(AssuredRules(enough_mbps=1))).levels
        return abs(10 * np.log10(levels[0, 0] / levels[1, 0]))

    assert lead_db(0.5) == 0
    assert lead_db(30) >= 1.5


def with_an_edge_at(rsrp_dbm):
    """20 W over 600 subcarriers, and so little noise that SINR forbids nothing."""
    edge_gain = 10 ** ((rsrp_dbm - 30) / 10) / (20 / 600)
    radio = tiny_map([("A", "a", "macro", 20)], [(5, "A", {"A": 1e-10}), (0, "A", {"A": edge_gain})])
    carriers = [each.model_copy(update={"noise_dbm": -120}) for each in radio.network.carriers]
    network = with_watts(Network(carriers, radio.network.cells), (OwnWatts(tier="macro", slope=500),))
    return replace(radio, network=network).with_demand(0.1)


@pytest.mark.parametrize("start", [None, np.array([[0.1]])])
@pytest.mark.parametrize(
    ("edge_dbm", "rules", "level"), [(-122, {}, 0.7), (-127, {}, 1), (-122, {"min_rsrp_dbm": -140}, 0.1)]
)
def test_no_tile_is_pushed_under_the_floor_on_rsrp(edge_dbm, rules, level, start):
    """Level 0.7 takes off 1.5 dB, and 0.6 takes off 2.2."""
    assert plan(with_an_edge_at(edge_dbm), Assured(AssuredRules(**rules)), on_air=start).levels == [[level]]


@pytest.mark.parametrize(
    ("edge_dbm", "level", "warns"), [(-122, 0.7, 0), (-122, 0.6, 1), (-127, 1.0, 0), (-127, 0.9, 1)]
)
def test_other_policies_warn_of_the_floor(edge_dbm, level, warns):
    found = [*map(str, cautions(Cooperative(), with_an_edge_at(edge_dbm), np.array([[level]]), ["a"]))]
    assert found == ["RSRP falls below -124 dBm, or further below it, on 1 tile of a"] * warns


def test_own_watts_decide_what_sleeps():
    radio = twins()
    network = with_watts(radio.network, (OwnWatts(cell="A", asleep_w=260, slope=0),))
    assert (plan(replace(radio, network=network), Assured()).levels[:, 0] > 0).tolist() == [True, False]


def test_explain_says_why_a_carrier_is_awake():
    def reasons(radio, levels):
        view, other = cut_views(radio, AssuredRules()).values()
        return [Assured().reason(view, [other.radio], np.array(levels), 0, c) for c in range(2)]

    spare, lowest = reasons(twins(), [[1.0, 1.0], [1.0, 1.0]])
    assert spare.startswith("Nothing needs it")
    assert "lowest carrier" in lowest
    busy = reasons(twins().with_demand(16), [[1.0, 1.0], [1.0, 1.0]])[0]
    assert "team a would fall from" in busy
    assert "It is promised" in busy
    assert "2 tiles would have too weak a signal" in reasons(twins(), [[1.0, 0.0], [0.0, 0.0]])[0]


def test_other_policies_are_cautioned():
    radio, teams = replace(twins(), ues=np.array([300.0, 5.0]), demand_mbps=None), ["a", "b"]
    assert cautions(Cooperative(), radio, radio.network.uniform(), teams) == []
    slow, asleep = map(str, cautions(Cooperative(), radio, np.array([[0.0, 0.0], [0.0, 1.0]]), teams))
    assert "at 0.1 Mb/s a UE, user speed falls to half of full power's or less in b (" in slow
    assert asleep == "every carrier sleeps on macro A"


def test_no_enough_mbps_survives_being_printed_and_read_back():
    printed = AssuredRules(enough_mbps="none").model_dump(mode="json")
    assert printed["enough_mbps"] == "none"  # TOML has no null
    assert AssuredRules(**printed).enough_mbps is None
