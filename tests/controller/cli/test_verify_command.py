"""`bpsctl verify` on an operator's own files: two sites with L800 and L2600, and a sheet for one of them."""

import json
import re
import shutil

import numpy as np
import pytest
from playwright.async_api import async_playwright, expect
from typer.testing import CliRunner

from controller.cli.main import app
from controller.errors import UserError

MARKUP = "<img src=x>"
CELLS = [(site, f"{site}{band}", band) for site in (MARKUP, "B") for band in (800, 2600)]
SINCE = ("--since", "2025-05-15")


def write_counters(path, *, is_loaded=True, drop_factor=1, has_meters=True):
    """From 15 May it is 10% cooler everywhere, and the first site's L2600 sleeps until 06:00."""
    rng = np.random.default_rng(1)
    rows = ["time,cell,DL PRB Utilization (%),DL Traffic Volume (GB),DL User Throughput (Mbps),drops,CQI,kwh"]
    for day, hour, (site, name, band) in ((d, h, c) for d in range(12, 18) for h in range(24) for c in CELLS):
        is_on = is_loaded and day >= 15 and site == MARKUP
        is_asleep = is_on and band == 2600 and hour < 6
        load = (2 + hour) * rng.lognormal(0, 0.03) * (not is_asleep)
        kwh = (0.1 if is_asleep else 0.3) * (0.9 if day >= 15 else 1) * rng.lognormal(0, 0.01)
        drops = 0.002 * (drop_factor if is_on else 1) * rng.lognormal(0, 0.1)
        values = (
            load,
            load / 10,
            30 * rng.lognormal(0, 0.02) * (load > 0),
            drops,
            10 - is_on,
            kwh * has_meters,
        )
        rows.append(f"2025-05-{day} {hour:02}:00,{name}," + ",".join(f"{each:.5f}" for each in values))
    path.write_text("\n".join(rows))


@pytest.fixture
def verify(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    sites = [f"{site},{name},{6300 if band == 800 else 3350},10,40,0" for site, name, band in CELLS]
    (tmp_path / "sites.csv").write_text(
        "\n".join(["site_id,cell_id,earfcn,bandwidth_mhz,power_w,azimuth", *sites])
    )
    (tmp_path / "sheet.csv").write_text(
        "equipment_id,level,feature,sleep_order,sleep_below,wake_above,window_start,window_end\n"
        f"{MARKUP}2600,1,group,1,0.2,0.6,00:00,06:00\n"
    )

    def run(*flags, status=0, env=None, **counters):
        write_counters(tmp_path / "kpi.csv", **counters)
        columns = "--column", "drop_ratio=drops (ratio)", "--column", "energy_kwh=kwh (kWh)"
        arguments = ["verify", "kpi.csv", "--sites", "sites.csv", "--schedule", "sheet.csv", *columns, *flags]
        done = CliRunner().invoke(app, arguments, env=env, catch_exceptions=False)
        assert done.exit_code == status, done.output
        return json.loads(done.stdout) if "--json" in flags else done.output

    return run


def test_a_sheet_loaded_once_is_compared_with_its_control(verify):
    found = verify(*SINCE, "--control", "B", "--json")
    assert found["saved_ratio_low"] < 6 * 0.2 / (24 * 0.6) < found["saved_ratio_high"] < 0.1
    assert found["headline"].endswith("in 1 of 2 teams")
    assert (found["saving_shown"], found["control_teams"]) == (True, ["B"])
    (cell,) = (each for each in found["cells"] if each["name"] == f"{MARKUP}2600")
    assert (cell["band"], cell["expected_hours"], cell["hours_on"], cell["hours_off"]) == ("L2600", 6, 6, 0)
    assert not verify(*SINCE, "--json")["saving_shown"]


def test_scripts_get_a_verdict_for_each_kpi(verify):
    flags = *SINCE, "--control", "B", "--kpi", "volume=-10%", "--json"
    found = verify(*flags, drop_factor=10, env={"BPS_KPI_LIMITS": '["CQI=-2"]'})
    assert {name: each["verdict"] for name, each in found["kpis"].items()} == {
        **dict.fromkeys(("speed", "volume", "CQI"), "pass"),
        "drop_ratio": "fail",
        **dict.fromkeys(
            ("access_failure_ratio", "handover_failure_ratio", "availability_ratio"), "not checked"
        ),
    }
    assert found["verdict"] == "fail"
    assert found["kpis"]["CQI"]["change"] == pytest.approx(-1)
    assert found["kpis"]["drop_ratio"]["failed_teams"] == found["harmed_teams"] == found["trial_teams"]


def test_a_sheet_that_was_never_loaded_claims_nothing_and_names_its_cells(verify):
    found = verify(*SINCE, "--json", "--out", "page.html", is_loaded=False, has_meters=False)
    assert found["saved_ratio"] is found["saved_kwh_per_year"] is None
    assert (found["plan_seen"], found["verdict"]) == (False, "not checked")
    details = {each["name"]: each["data"] for each in found["warning_details"]}
    assert details["never_slept"] == {"cells": [f"{MARKUP}2600"]}
    text = verify(*SINCE, is_loaded=False, has_meters=False)
    assert text.index("never did") < text.index("No saving can be shown")
    assert "a year" not in text


@pytest.mark.parametrize("flags", [(), (*SINCE, "--on", "2025-05-15")])
def test_the_days_are_given_in_just_one_way(verify, flags):
    assert "--on or --since" in verify(*flags, status=2)


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--kpi speed", "not a KPI and its worst change"),
        ("--kpi CQI=1", "if a rise is worse"),
        ("--kpi speed=+5%", "turn the sign"),
        ("--kpi RSRQ=-1", "RSRQ"),
        ("--control B-2", "--control: the map has no team 'B-2'"),
    ],
)
def test_bad_flags_are_refused_with_their_cause(verify, flags, cause):
    with pytest.raises(UserError, match=cause):
        verify(*SINCE, *flags.split())


@pytest.mark.system
async def test_the_page_says_the_harm_first_on_a_phone_and_finds_a_cell(verify, tmp_path, need):
    verify(*SINCE, "--control", "B", "--out", "page.html", drop_factor=10)
    chromium = need(shutil.which("chromium") or shutil.which("chromium-browser"), "chromium")
    async with async_playwright() as playwright:
        browser = await playwright.chromium.launch(executable_path=chromium)
        page = await browser.new_page(viewport={"width": 360, "height": 640})
        await page.goto((tmp_path / "page.html").as_uri())
        await expect(page.locator("#users")).to_be_in_viewport(ratio=1)
        await expect(page.locator("#users")).to_contain_text("Users were harmed in 1 of 2 teams")
        await expect(page.locator("#harm table").first).to_contain_text(
            re.compile(r"drops go from 0\.2.% to [12]\.")
        )
        assert await page.evaluate("document.documentElement.scrollWidth") == 360
        assert await page.locator("img").count() == 0
        assert not re.search(r"\b(nan|inf|None)\b", await page.locator("#changes, #cells").last.inner_text())
        await page.get_by_role("searchbox").fill("img 2600")
        await expect(page.locator(".finder tbody tr:visible")).to_have_text(
            [re.compile(r"6\.0\s*6\.0\s*0\.0")]
        )
        await browser.close()
