"""Radios draw the watts. A macro carrier saves 110 W by sleep, of which 55 W are its radio's."""

import numpy as np
import pytest

from controller.game.planner import plan
from controller.model.energy import consumed_w
from controller.model.inventory import Equipment, OwnWatts
from controller.model.traffic import activity
from controller.policies import POLICIES, Rules
from controller.policies.assured import Assured
from tests.tiny import tiny_map, with_equipment

IDLE = 1e-12  # on air, at no output


def macro(*equipment, ues=5, freqs_mhz=(2600, 1800, 800)):
    radio = tiny_map([("M", "t", "macro", 20)], [(ues, "M", {"M": 1e-9})], freqs_mhz).with_demand(0.1)
    return with_equipment(radio, M=equipment)


def on_radio(name, *carriers, **marks):
    return [Equipment(carrier_id=carrier, radio_id=name, **marks) for carrier in carriers]


def saved_w(radio, *awake):
    network = radio.network
    before, after = (consumed_w(network, IDLE * x).sum() for x in (network.uniform(), np.array(awake)))
    return round(before - after, 6)


@pytest.mark.parametrize(
    ("equipment", "one_w", "both_w"),
    [
        ([], 110, 220),
        (on_radio("a", "c0") + on_radio("b", "c1"), 110, 220),
        (on_radio("a", "c0", "c1"), 55, 220),
        (on_radio("a", "c0", "c1", "c2"), 55, 110),
        (on_radio("a", "c0", radio_shared=True) + on_radio("a", "c1"), 55, 110),
        ([Equipment(carrier_id="c0", radio_shared=True)], 55, 165),
    ],
)
def test_a_radios_own_watts_are_saved_only_when_all_that_it_carries_sleeps(equipment, one_w, both_w):
    radio = macro(*equipment)
    assert consumed_w(radio.network, radio.network.uniform()).sum() == 3 * (260 + 4.7 * 20)
    assert (saved_w(radio, [0, 1, 1]), saved_w(radio, [0, 0, 1])) == (one_w, both_w)


def test_a_radio_of_two_cells_is_taken_never_to_sleep():
    radio = tiny_map([("A", "t", "macro", 20), ("B", "t", "macro", 20)], [(5, "A", {"A": 1e-9})])
    assert saved_w(with_equipment(radio, A=on_radio("a", "c0"), B=on_radio("a", "c0")), [0], [0]) == 110


def test_the_radios_share_is_a_setting():
    radio = macro(*on_radio("a", "c0", "c1")).with_watts((OwnWatts(tier="macro", radio_share=0.8),))
    assert (saved_w(radio, [0, 1, 1]), saved_w(radio, [0, 0, 1])) == (22, 220)


@pytest.mark.parametrize("load", [0, 0.5, 1])
def test_the_measured_preset_is_the_fit_to_real_radios(load):
    network = macro().with_watts((OwnWatts(tier="macro", preset="measured"),)).network
    drawn_w = consumed_w(network, np.array([[0, activity(load), 0]]))[0]
    assert drawn_w[:2] == pytest.approx([(86 + 0.59 * 20) / 2, 86 + 0.59 * 20 + (34 + 4.1 * 20) * load])


def test_each_carrier_draws_by_its_own_configured_power():
    radio = macro(Equipment(carrier_id="c0", max_power_w=80))
    network = radio.with_watts((OwnWatts(tier="macro", preset="measured", radio_share=0.2),)).network
    assert consumed_w(network, network.uniform())[0] == pytest.approx([495.2, 213.8, 213.8])
    assert consumed_w(network, network.uniform(0))[0] == pytest.approx([66.6, 48.9, 48.9])


@pytest.mark.parametrize(
    ("power_w", "idle_w"), [(0.1, 13.6), (0.26, 13.6), (1, 28.3), (12.6, 112), (20, 112)]
)
def test_a_small_cell_draws_between_earths_pico_and_micro(power_w, idle_w):
    radio = tiny_map([("S", "t", "micro", power_w)], [(5, "S", {"S": 1e-9})])
    network = radio.with_watts((OwnWatts(tier="micro", preset="measured"),)).network
    assert consumed_w(network, 1e-9 * network.uniform())[0, 0] == pytest.approx(idle_w, abs=0.05)


def test_own_figures_outrank_a_preset_and_a_cell_can_go_back_to_earths():
    measured = OwnWatts(tier="macro", preset="measured", asleep_w=20)
    asleep = np.zeros((1, 3))
    assert consumed_w(macro().with_watts((measured,)).network, asleep)[0, 0] == 20
    earth = OwnWatts(cell="M", preset="earth")
    assert consumed_w(macro().with_watts((earth, measured)).network, asleep)[0, 0] == 150


@pytest.mark.parametrize(("mate", "sleeper"), [("c0", "c1"), ("c1", "c0")])
def test_assured_sleeps_the_carrier_that_takes_its_radio_with_it(mate, sleeper):
    """Its UEs need two of the three carriers, and the lowest stays awake."""
    radio = macro(*on_radio("low", mate, "c2"), *on_radio("own", sleeper), ues=400)
    levels = plan(radio, Assured()).levels[0]
    assert [carrier.id for carrier, x in zip(radio.network.carriers, levels, strict=True) if not x] == [
        sleeper
    ]


def test_assured_sleeps_both_carriers_of_one_radio_and_not_one_each_of_two():
    equipment = *on_radio("a", "c0", "c3"), *on_radio("b", "c1", "c2")
    radio = macro(*equipment, ues=400, freqs_mhz=(2600, 2100, 1800, 800))
    assert (plan(radio, Assured()).levels[0] > 0).tolist() == [True, False, False, True]


@pytest.mark.parametrize("name", ["assured", "cooperative"])
def test_a_carrier_marked_to_stay_awake_may_be_turned_down_but_never_sleeps(name):
    policy = POLICIES[name](Rules(energy_price=2))
    assert plan(macro(), policy).levels[0, 0] == 0
    assert 0 < plan(macro(Equipment(carrier_id="c0", stay_awake=True)), policy).levels[0, 0] < 1
