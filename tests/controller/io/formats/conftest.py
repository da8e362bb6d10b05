import pytest

SMALL_MAP = {
    "carriers.csv": "carrier_id,freq_mhz,bandwidth_mhz,noise_dbm\nlow,800,10,-95\nhigh,2600,10,-95.5\n",
    "cells.csv": (
        "cell_id,team_id,tier,x_m,y_m,max_power_w,latitude,longitude\n"
        "Café,t,macro,0,0,20,50.8,-0.1\n"
        "s,t,micro,100.5,0,1,,\n"
    ),
    "tiles.csv": "tile_id,x_m,y_m,ues,cell_id\n0,10,0,5,Café\n1,90,0,2.5,\n2,9000,0,1,\n",
    "gains.csv": (
        "tile_id,cell_id,carrier_id,gain_db\n"
        "0,Café,low,-80\n0,Café,high,-90\n0,s,low,-70\n1,Café,low,-100\n1,s,low,-90.25\n"
    ),
}


@pytest.fixture
def small_map(tmp_path):
    """The micro lacks the high carrier, tile 1 has no planned cell, and nobody covers tile 2."""
    folder = tmp_path / "map"
    folder.mkdir()
    for name, text in SMALL_MAP.items():
        (folder / name).write_text(text, encoding="utf-8")
    return folder
