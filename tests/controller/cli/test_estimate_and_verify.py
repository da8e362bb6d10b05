"""From counters to an estimate, a trial and its verdict by the commands; and both reports in Chromium."""

import json
import re
import shlex
import shutil
from datetime import UTC
from pathlib import Path

import numpy as np
import pytest
from playwright.async_api import async_playwright, expect
from typer.testing import CliRunner

from controller.cli.main import app
from controller.cli.verify_command import files_and_days
from controller.errors import UserError
from controller.inputs.reading import Sites, read_inputs
from controller.io.formats.map_folder import write_map
from controller.io.formats.schedule_file import read_schedule
from controller.model.network import Network
from controller.model.radio_map import RadioMap
from controller.planning.scheduling import schedule_request
from controller.savings.estimate import estimate_of
from ran_emulator.field.field import DAY_S, START_S
from ran_emulator.field.history import write_counters
from ran_emulator.radio.build import build_map
from ran_emulator.radio.scenario import Scenario
from tests.harness.trials import SETTINGS, Operator, hourly

TEAMS = {"t00": "<script>document.title=1</script>", "t01": "$x$ {{7*7}} &amp;", "t02": "北京" + "W" * 50}
RATES = ("--price-per-kwh", 0.5, "--currency", "<b>zł", "--co2-kg-per-kwh", 0.25)


def bpsctl(*arguments, **env):
    done = CliRunner().invoke(app, list(map(str, arguments)), env=env, catch_exceptions=False)
    assert done.exit_code == 0, done.output
    return done.stdout


def oddly_named(radio):
    cells = [
        cell.model_copy(update={"id": TEAMS[cell.team_id] + cell.id[3:], "team_id": TEAMS[cell.team_id]})
        for cell in radio.network.cells
    ]
    network = Network(radio.network.carriers, cells)
    return RadioMap(
        network, radio.tile_ids, radio.tile_xy_m, radio.ues, radio.planned, radio.heard, radio.gain
    )


def write_days(operator, folder, first, days, schedule=None):
    counters = hourly(operator.live(first, days, schedule).counters)
    write_counters(operator.field.told.network, [counters], folder)
    return folder


@pytest.fixture(scope="module")
def operator():
    return Operator.of(oddly_named(build_map(Scenario(rings=0), 1)), 1)


@pytest.fixture(scope="module")
def home(operator, tmp_path_factory):
    """It has a map, and three days of counters."""
    folder = tmp_path_factory.mktemp("operator")
    write_map(operator.field.told, folder / "map")
    write_days(operator, folder / "before", 0, 3)
    return folder


@pytest.fixture(scope="module")
def estimated(home):
    out = home / "estimate.html"
    return json.loads(
        bpsctl("estimate", home / "before", "--map", home / "map", "--out", out, *RATES, "--json")
    )


@pytest.fixture(scope="module")
def laid_out(home):
    days = ("--day", "2025-03-11", "--trial", "--out", home / "trial.csv")
    return json.loads(bpsctl("schedule", home / "before", "--map", home / "map", *days, "--json"))


@pytest.fixture(scope="module")
def verified(operator, home, laid_out):
    """By the command that `schedule` gave."""
    schedule = read_schedule(operator.field.told.network, home / "trial.csv", UTC)
    _, command, _, *options = shlex.split(laid_out["verify_command"])
    during = write_days(operator, home / "during", 5, 6, schedule)
    return json.loads(
        bpsctl(command, home / "before", during, *options, "--out", home / "verify.html", "--json")
    )


def test_an_estimate_is_priced_at_the_users_rates(estimated):
    assert 0 < estimated["saved_ratio_low"] < estimated["saved_ratio"] < estimated["saved_ratio_high"]
    kwh = estimated["saved_kwh_per_year"]
    assert kwh == pytest.approx(365 * estimated["saved_kwh_per_day"])
    assert estimated["saved_money_per_year"] == pytest.approx(0.5 * kwh)
    assert estimated["saved_co2_kg_per_year"] == pytest.approx(0.25 * kwh)


def test_the_terminal_warns_before_it_saves_and_invents_no_money(home):
    text = bpsctl("estimate", home / "before", "--map", home / "map", BPS_TARIFF__CO2_KG_PER_KWH="0.1")
    assert text.index("Warning: The data is thin") < text.index("would save")
    assert "No price was given" in text
    assert "kg of CO2 a year" in text


def test_a_site_list_serves_for_a_map_and_counters_may_use_its_names(tmp_path):
    names = {f"HILL{i}": (i // 2 * 180, (6400, 1226)[i % 2]) for i in range(4)}
    rows = [f"{256001 + i},{name},8,50,{a},{earfcn}" for i, (name, (a, earfcn)) in enumerate(names.items())]
    (tmp_path / "sites.csv").write_text("\n".join(["ECI,Cell Name,Longitude,Latitude,Azimuth,EARFCN", *rows]))
    times = [f"2025-03-0{day}T{hour:02}:00:00Z" for day in (3, 4) for hour in range(24)]
    rows = [f"{time},3600,{name},5" for time in times for name in names]
    (tmp_path / "load.csv").write_text("\n".join(["time,duration_s,cell_name,RRU.PrbTotDl", *rows]))
    found = json.loads(bpsctl("estimate", tmp_path / "load.csv", "--sites", tmp_path / "sites.csv", "--json"))
    assert found["counter_records"] == len(rows)
    assert found["saved_ratio"] > 0
    assert found["saved_money_per_year"] is None
    assert any(note.startswith("Site list: ") for note in found["notes"])


@pytest.mark.system
def test_reports_from_the_last_days_do_not_reach_the_map(operator, home, tmp_path):
    ids = [cell.equipment[0].equipment_id for cell in operator.field.told.network.cells]

    def gains(*days):
        rows = [
            f"2025-03-0{day}T12:00:{i:02}Z,{name}/{i},{name},{-70 - day - i % 9}"
            for day in days
            for name in ids
            for i in range(25)
        ]
        (tmp_path / "reports.csv").write_text("\n".join(["time,ue_id,equipment_id,rsrp", *rows]))

        def read(until_s=np.inf):
            files = [home / "before", tmp_path / "reports.csv"]
            return read_inputs(
                files, Sites(operator.field.told.network, operator.field.told), SETTINGS, until_s
            )

        inputs = read()
        assert inputs.import_log.totals["used"] == len(rows)
        return estimate_of(
            inputs, SETTINGS, schedule_request(True), radio_until=lambda s: read(s).radio
        ).test.tested.radio.gain

    np.testing.assert_array_equal(gains(6), gains(6, 8))


def test_a_trial_is_laid_out_and_verified(operator, home, laid_out, verified):
    assert laid_out["days_on"] == verified["days_on"] == ["2025-03-11", "2025-03-13", "2025-03-15"]
    assert laid_out["days_off"] == verified["days_off"] == ["2025-03-12", "2025-03-14", "2025-03-16"]
    network = operator.field.told.network
    schedule = read_schedule(network, home / "trial.csv", UTC)
    is_full = [(schedule.at(START_S + (day + 0.2) * DAY_S)[0] == 1).all() for day in range(5, 12)]
    assert is_full == [False, True, False, True, False, True, True]
    assert verified["saved_ratio_low"] < verified["saved_ratio"] < verified["saved_ratio_high"]
    assert verified["saved_ratio"] == pytest.approx(laid_out["saved_ratio"], abs=0.04)
    assert verified["watts"] == "metered"


def test_days_in_a_row_are_planned_for_one_team_alone(operator, home, tmp_path):
    days = ("--day", "2025-03-11", "--days", 2, "--out", tmp_path / "s.csv")
    text = bpsctl("schedule", home / "before", "--map", home / "map", *days, "--team", TEAMS["t01"])
    assert "over 2 days" in text
    network = operator.field.told.network
    schedule = read_schedule(network, tmp_path / "s.csv", UTC)
    for day in (5.01, 6.01):
        is_changed = (schedule.at(START_S + day * DAY_S)[0] != network.uniform()).any(axis=1)
        assert network.teams_of(np.flatnonzero(is_changed)) == {TEAMS["t01"]}


def test_one_teams_energy_is_verified_alone(home, verified):
    days = ("--on", *verified["days_on"])
    alone = json.loads(
        bpsctl("verify", home / "during", "--map", home / "map", *days, "--team", TEAMS["t01"], "--json")
    )
    assert 0 < alone["saved_kwh_per_day"] < verified["saved_kwh_per_day"]
    assert len(alone["teams"]) == 3


def test_days_on_may_be_listed_in_any_way(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (folder := Path("2025-03-13")).mkdir()
    wanted = files_and_days([folder], ["2025-03-11", "2025-03-13", "2025-03-15"])
    assert wanted[0] == [folder]
    assert files_and_days([folder], ["2025-03-15,2025-03-11, 2025-03-13"]) == wanted
    assert files_and_days([folder, folder, Path("2025-03-15")], ["2025-03-11"]) == wanted


@pytest.mark.parametrize(
    ("command", "cause"),
    [
        ("estimate before", "either --map MAP or --sites LIST"),
        ("estimate before --map map --sites s.csv", "either --map MAP or --sites LIST"),
        ("estimate before --map map --co2-kg-per-kwh 250", "for grams, divide by 1000"),
        ("estimate before --map map --price-per-kwh -1", "price_per_kwh"),
        ("estimate before/2025-03-06.csv --map map --out before/2025-03-06.csv", "one of the files to read"),
        ("estimate before --map map --out before/2025-03-06.csv", "one of the files to read"),
        ("schedule before --map map --day 2025-03-11 --out map/cells.csv", "one of the files to read"),
        ("verify before --map map --on 2025-03-07 2025-13-01", "'2025-13-01' is not a date"),
        ("verify before --map map --on 2025-03-07 --team t9", "no team 't9'"),
        ("schedule before --map map --day 2025-03-11 --days 3 --trial --out s", "between 4 and 28"),
        ("schedule before --map map --day 2025-03-11 --days 0 --out s", "between 1 and 28"),
    ],
)
def test_bad_input_is_refused_with_its_cause(home, monkeypatch, command, cause):
    monkeypatch.chdir(home)
    with pytest.raises(UserError, match=cause):
        bpsctl(*command.split())


@pytest.mark.system
@pytest.mark.usefixtures("estimated", "verified")
async def test_both_reports_open_alone_keep_text_as_text_fit_a_phone_and_print(home, need):
    chromium = need(shutil.which("chromium") or shutil.which("chromium-browser"), "chromium")
    async with async_playwright() as playwright:
        browser = await playwright.chromium.launch(executable_path=chromium)
        page = await browser.new_page()
        fetched = []
        page.on("request", lambda request: fetched.append(request.url))
        for name in ("verify.html", "estimate.html"):
            fetched.clear()
            await page.set_viewport_size({"width": 1280, "height": 720})
            await page.goto((home / name).as_uri())
            assert fetched == [(home / name).as_uri()]
            assert await page.locator("script").count() == 1
            assert await page.title() != "1"
            text = await page.locator("body").text_content()
            assert all(team in text for team in TEAMS.values())
            assert not re.search(r"\b(nan|inf)\b", await page.content())
            assert await page.locator(".sites path:has(title)").count() == 15
            figures = await page.locator("header table").bounding_box()
            assert figures["y"] + figures["height"] < 720
            assert 1 < len(re.findall(rb"/Type /Page\b", await page.pdf(prefer_css_page_size=True))) <= 7
            await page.set_viewport_size({"width": 360, "height": 700})
            await page.evaluate("document.querySelectorAll('details').forEach(each => each.open = true)")
            assert await page.evaluate("document.documentElement.scrollWidth") == 360
        assert (await page.locator(".lead").bounding_box())["y"] < 600
        rows = page.locator("#cells tbody tr:visible")
        await page.get_by_role("searchbox").fill("l2600 北京")
        assert await rows.count() == 5
        await page.get_by_role("searchbox").fill("")
        for _ in range(2):
            await page.get_by_role("button", name="Saved, kWh a day").press("Enter")
        saved_kwh = [*map(float, await rows.locator("td:last-child").all_inner_texts())]
        assert saved_kwh == sorted(saved_kwh, reverse=True) != sorted(saved_kwh)
        await page.locator(".scrolled").evaluate("box => { box.scrollTo(0, 1e6); box.scrollIntoView() }")
        await expect(rows.last).to_be_in_viewport()
        await expect(page.locator("#cells th").first).to_be_in_viewport()
        assert text.index("The data is thin") < text.index("would save")
        assert "<b>zł" in await page.locator(".cards").inner_text()
        await browser.close()
