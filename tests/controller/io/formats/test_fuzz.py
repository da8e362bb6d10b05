import csv
import io
import tempfile
from pathlib import Path

import numpy as np
import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from controller.io.formats.map_folder import MAP_FILES, read_map, write_map
from controller.io.formats.plan_file import read_plan, write_plan
from controller.io.formats.profile_file import read_profile
from controller.io.tables.header import Layout
from controller.io.tables.table import read_table
from controller.model.inventory import Carrier, Cell
from controller.model.network import Network
from controller.model.radio_map import RadioMap
from controller.settings.loading import load_settings
from controller.settings.schema import Settings
from tests.controller.io.formats.conftest import SMALL_MAP
from tests.controller.io.formats.damage import damaged, outcome, seeded

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

SETTINGS = {
    "s.toml": "port=1\nbroker='mqtt://h'\ntimezone='UTC'\n[game]\nlevels=[0,1]\n[[limits]]\ncell='a'\nleast=0.1\n",
    "s.env": 'BPS_PORT=1\nBPS_BROKER=mqtt://h\nBPS_GAME__LEVELS=[0,1]\nBPS_LIMITS=[{"cell":"a"}]\nBPS_GAME={}\n',
}


@pytest.mark.parametrize("name", MAP_FILES)
@pytest.mark.system
@seeded
@given(st.data())
def test_a_damaged_map_is_refused_or_sound(small_map, name, data):
    (small_map / name).write_bytes(data.draw(damaged(SMALL_MAP[name])))
    if radio_map := outcome(read_map, small_map):
        assert ((radio_map.gain >= 0) & (radio_map.gain <= 1)).all()
        assert np.isfinite([*radio_map.ues, *radio_map.tile_xy_m.flat]).all()


@pytest.mark.system
@seeded
@given(damaged("hour,load\n" + "".join(f"{h},{h}\n" for h in range(24))))
def test_a_damaged_profile_is_refused_or_sound(tmp_path, content):
    (tmp_path / "day.csv").write_bytes(content)
    if (loads := outcome(read_profile, tmp_path / "day.csv")) is not None:
        assert (len(loads), loads.max(), loads.min() >= 0) == (24, 1, True)


@pytest.mark.system
@seeded
@given(damaged("cell_id,carrier_id,level\nCafé,high,0\nCafé,low,0.5\ns,low,1\n"))
def test_a_damaged_plan_is_refused_or_sound(small_map, content):
    (small_map / "plan.csv").write_bytes(content)
    if (levels := outcome(read_plan, read_map(small_map).network, small_map / "plan.csv")) is not None:
        assert ((levels >= 0) & (levels <= 1)).all()


@pytest.mark.parametrize("name", SETTINGS)
@pytest.mark.system
@seeded
@given(st.data())
def test_damaged_settings_are_refused_or_read(tmp_path, name, data):
    (tmp_path / name).write_bytes(data.draw(damaged(SETTINGS[name])))
    assert isinstance(outcome(load_settings, Settings, "BPS", tmp_path / name), Settings | None)


@pytest.fixture(scope="module")
def workbook():
    book, file = openpyxl.Workbook(), io.BytesIO()
    for row in (["a"], [1]):
        book.active.append(row)
    book.save(file)
    return file.getvalue()


@pytest.mark.system
@seeded
@given(st.integers(0, 5000), st.binary(min_size=1, max_size=4))
def test_a_damaged_workbook_is_refused_or_intact(tmp_path, workbook, at, noise):
    (tmp_path / "t.xlsx").write_bytes(workbook[:at] + noise + workbook[at + len(noise) :])
    if table := outcome(read_table, tmp_path / "t.xlsx", Layout(("a",))):
        assert table.texts("a") == ["1"]


_TRICKY = st.text("/+#=-@'\",;|<>&\\ 01.é", min_size=1, max_size=6)
_ANY = st.text(st.characters(exclude_categories=("Cc", "Cs"), exclude_characters="\ufeff"), max_size=64)


@pytest.mark.system
@seeded
@given(st.lists(st.one_of(_TRICKY, _ANY).map(str.strip).filter(bool), min_size=2, max_size=2, unique=True))
def test_any_id_comes_back_exactly_and_is_never_a_formula(ids):
    carriers = [
        Carrier(id=name, freq_mhz=900 - i, bandwidth_mhz=10, noise_dbm=-95) for i, name in enumerate(ids)
    ]
    cells = [Cell(id=n, team_id=n, tier="macro", x_m=0, y_m=0, max_power_w=1, carrier_ids=ids) for n in ids]
    network, heard = Network(carriers, cells), np.tile([0, 1], (2, 2, 1))
    before = RadioMap(
        network, tuple(ids), np.zeros((2, 2)), np.ones(2), np.arange(2), heard, heard * 0 + 1e-9
    )
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        write_map(before, folder)
        write_plan(network, np.eye(2), folder / "plan.csv")
        after = read_map(folder)
        assert (after.network.cells, after.tile_ids) == (network.cells, before.tile_ids)
        assert np.array_equal(read_plan(network, folder / "plan.csv"), np.eye(2))
        for path in folder.iterdir():
            for row in csv.reader(path.read_text("utf-8").split("\n")):
                assert not any(f[:1] in tuple("=+@") or (f[:1] == "-" and not f[1:2].isdigit()) for f in row)
