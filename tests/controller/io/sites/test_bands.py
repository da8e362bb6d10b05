from itertools import pairwise

import pytest

from controller.model.bands import BANDS, downlink_mhz, paired_downlinks_mhz, room_mhz


@pytest.mark.parametrize(
    ("earfcn", "freq_mhz"),
    [(0, 2110), (1300, 1815), (3350, 2680), (5230, 751), (6400, 816), (39448, 2379.8), (66786, 2145)],
)
def test_well_known_channels(earfcn, freq_mhz):
    assert downlink_mhz(earfcn) == freq_mhz


@pytest.mark.parametrize("earfcn", [5000, 18100, 100.5, 200_000])
def test_gaps_uplinks_and_fractions_are_no_channels(earfcn):
    assert downlink_mhz(earfcn) is None


def test_the_newest_bands_begin_where_they_should():
    first = {60140: 2483.5, 68936: 461, 68986: 460, 69036: 1475, 70366: 728, 70546: 420, 70596: 422}
    assert {earfcn: downlink_mhz(earfcn) for earfcn in first} == first
    assert (downlink_mhz(60254), downlink_mhz(60255), downlink_mhz(70646)) == (2494.9, None, None)


def test_an_uplink_leads_to_the_downlinks_of_its_bands():
    assert [paired_downlinks_mhz(f) for f in (847, 2535, 1815)] == [{806, 892}, {2655}, set()]


def test_no_two_bands_share_a_channel():
    assert all(a.first_earfcn + 10 * a.width_mhz <= b.first_earfcn for a, b in pairwise(BANDS.values()))


def test_a_channel_near_the_edge_of_its_band_is_narrow():
    assert (room_mhz(1225), room_mhz(6400)) == (5, 10)
