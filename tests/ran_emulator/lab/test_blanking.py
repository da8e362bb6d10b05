import numpy as np
import pytest

from controller.model.inventory import Carrier, Cell
from controller.model.network import Network
from controller.model.radio_map import RadioMap
from ran_emulator.lab.blanking import EICIC, blanked


def test_eicic_worked_by_hand():
    carrier = Carrier(id="c", freq_mhz=2000, bandwidth_mhz=10, noise_dbm=-90)
    cells = [
        Cell(id=tier, team_id="t", tier=tier, x_m=0, y_m=0, max_power_w=watts, carrier_ids=("c",))
        for tier, watts in (("macro", 20), ("micro", 1))
    ]
    # Over the noise, the first tile gets 30 from the macro and 1 from the micro; the second, 9 and 3.
    gain = np.array([[[30, 1], [9, 3]]]) * 1e-12 / [20, 1]
    heard, ues = np.array([[[0, 1], [0, 1]]]), np.array([2.0, 4.0])
    radio = RadioMap(
        Network([carrier], cells), ("a", "b"), np.zeros((2, 2)), ues, np.zeros(2, int), heard, gain
    )

    result = blanked(radio, EICIC)

    # The bias gives the second tile to the micro. The first stays with the macro while that is silent.
    bits = 0.6 * np.array([0.75 * np.log2(1 + 15), 0.75 * np.log2(1 + 0.3) + 0.25 * np.log2(1 + 3)])
    assert result.throughput_mbps == pytest.approx(9 * bits / ues)
    assert result.figures.radiated_w == pytest.approx(0.75 * 20 + 1)
    assert result.figures.consumed_w == pytest.approx(0.75 * (260 + 4.7 * 20) + 0.25 * 150 + 112 + 2.6)
    satisfied = 1 / (1 + np.exp(1 - np.array([[15, 0.3], [0, 3]])))
    assert result.figures.utility == pytest.approx([0.75, 0.25] @ satisfied @ ues / 6)
