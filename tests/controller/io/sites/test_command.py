import json

import numpy as np
import pytest
from matplotlib.image import imread
from typer.testing import CliRunner

from controller.cli.import_sites_command import import_sites
from controller.cli.shell import new_app
from controller.errors import UserError
from controller.game.planner import plan
from controller.io.formats.map_folder import read_map
from controller.io.formats.plan_file import write_plan
from controller.policies.bps import Bps

SITES = "id,lat,lon,azimuth,earfcn\n=a/+#,50,8,0,6400\n=a/+#,50,8,0,1300\n<b>,50,8.01,200,1300\n"


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "sites.csv").write_text(SITES)
    app = new_app("test", import_sites)
    return lambda *flags, file="sites.csv": CliRunner().invoke(
        app, [file, "--out", "map", "--tile-m", "150", *flags], catch_exceptions=False
    )


@pytest.mark.system
def test_from_a_site_list_to_a_plan_on_the_globe(run, tmp_path):
    printed = run("--micros", "1").stdout
    assert "2 macros without a power: 20 W" in printed
    assert "2 sites, 2 teams, 2 macros, 1 micro, 2 carriers" in printed
    radio_map = read_map(tmp_path / "map")
    write_plan(radio_map.network, plan(radio_map, Bps()).levels, tmp_path / "plan.geojson")
    features = json.loads((tmp_path / "plan.geojson").read_text())["features"]
    assert [feature["properties"]["cell_id"] for feature in features[:3]] == ["=a/+#", "=a/+#", "<b>"]
    assert features[0]["geometry"]["coordinates"] == [8, 50]
    picture = imread(tmp_path / "map" / "import-sites.png")
    assert (np.ptp(picture[..., :3], axis=2) > 0.05).mean() > 0.1  # coloured ground, not just axes


def test_json_is_one_document(run):
    document = json.loads(run("--json", "--ues", "50", "--bbox", "7.9,49.9,8.005,50.1").stdout)
    assert (document["teams"], document["ues"]) == (1, 50)
    assert any("outside --bbox" in line for line in document["assumptions"])


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--bbox 1,2,3", "not WEST,SOUTH,EAST,NORTH"),
        ("--bbox 49,7,51,9", "only rows outside --bbox"),
        ("--column lattitude=y", "did you mean latitude?"),
        ("--column height_m=Höhe", "no column for height_m"),
        ("--only net", "not like net=480"),
        ("--carrier 800", "names its own channels"),
        ("--tile-m nan", "--tile-m nan is not between"),
        ("--encoding rot13", "is unknown; try gbk"),
        ("--density absent.csv", "absent.csv: No such file"),
    ],
)
def test_a_wrong_flag_leaves_no_output(run, tmp_path, flags, message):
    with pytest.raises(UserError, match=message):
        run(*flags.split())
    assert [path.name for path in tmp_path.iterdir()] == ["sites.csv"]


def test_the_input_is_never_overwritten(run):
    run()
    with pytest.raises(UserError, match="that would replace"):
        run(file="map/cells.csv")
