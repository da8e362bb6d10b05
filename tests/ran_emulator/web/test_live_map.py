"""The page in Chromium, on a small map with all that an imported one may have."""

import asyncio
import json
import re
import shutil

import aiohttp
import numpy as np
import pytest
from playwright.async_api import async_playwright, expect

from controller.model.inventory import PLANNED, Carrier, Cell, Equipment
from controller.model.network import Network
from controller.model.radio_map import RadioMap
from controller.wire.ran import Command, Lease
from controller.wire.requests import Orders, Request
from controller.wire.topics import COMMAND, LEASE, ORDERS, Address
from ran_emulator.live.emulator_service import Emulator
from ran_emulator.ran.model_ran import Ran
from ran_emulator.settings import RanSettings
from ran_emulator.web.live_map import HISTORY_POINTS, LiveMap
from ran_emulator.web.page_data import tile_size_m

MARKUP = '<img src="x" onerror="document.title=1">'
UNSERVED = [226, 56, 168]
expect.set_options(timeout=60_000)


def small_ran(ues=10.0):
    """Five by five tiles. An omni macro stands on the middle one, and nobody covers the top left one."""
    carriers = [
        Carrier(id=name, freq_mhz=mhz, bandwidth_mhz=10, noise_dbm=-95)
        for name, mhz in (("<b>high", 2600), ("low", 800))
    ]
    both, macro = ("<b>high", "low"), {"tier": "macro", "max_power_w": 20}
    own = tuple(Equipment(carrier_id=name, max_power_w=20) for name in both)  # these overrule its 60 W
    cells = [
        Cell(
            id=MARKUP,
            team_id="<i>a",
            x_m=0,
            y_m=0,
            carrier_ids=both,
            tier="macro",
            max_power_w=60,
            equipment=own,
        ),
        Cell(id="sector", team_id="b", x_m=200, y_m=-200, carrier_ids=("low",), azimuth_deg=300, **macro),
        Cell(id="micro", team_id="b", x_m=200, y_m=200, carrier_ids=both, tier="micro", max_power_w=1),
    ]
    xy_m = np.array([(x, y) for y in range(200, -201, -100) for x in range(-200, 201, 100)], dtype=float)
    planned, heard = np.zeros(25, dtype=np.int64), np.zeros((2, 25, 1), dtype=np.int64)
    gain = np.full(heard.shape, 1e-12)
    planned[0], gain[:, 0] = -1, 0
    tiles = tuple(map(str, range(25)))
    radio_map = RadioMap(Network(carriers, cells), tiles, xy_m, np.full(25, ues), planned, heard, gain)
    return Ran(radio_map, RanSettings(), PLANNED, "boot")


def serving(ran, port=0):
    return Emulator(ran, RanSettings()).serving(port)


@pytest.fixture
async def page(need):
    chromium = need(shutil.which("chromium") or shutil.which("chromium-browser"), "chromium")
    async with async_playwright() as playwright:
        browser = await playwright.chromium.launch(executable_path=chromium)
        page, errors = await browser.new_page(viewport={"width": 1280, "height": 1100}), []
        page.on("pageerror", lambda error: errors.append(error))
        yield page
        await browser.close()
    assert errors == []


async def spot(page, x_m, y_m):
    """Where a place is on the first map, which fits 600 m into 95% of its shorter side."""
    box = await page.locator("canvas").first.bounding_box()
    scale = 0.95 * min(box["width"], box["height"]) / 600
    return {"x": box["width"] / 2 + x_m * scale, "y": box["height"] / 2 - y_m * scale}


async def colour_at(page, x_m, y_m):
    return await page.locator("canvas").first.evaluate(
        """async (canvas, {x, y}) => {
            await new Promise(requestAnimationFrame);
            return [...canvas.getContext("2d").getImageData(x, y, 1, 1).data.slice(0, 3)];
        }""",
        await spot(page, x_m, y_m),
    )


async def red_pixels(page):
    return await page.locator("canvas").first.evaluate(
        """async (canvas) => {
            await new Promise(requestAnimationFrame);
            const { data } = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
            return new Uint32Array(data.buffer).filter((pixel) => pixel === 0xff553bff).length;
        }"""
    )


@pytest.mark.system
async def test_it_shows_what_is_on_air_and_follows_it(page):
    ran, requests, tip = small_ran(), [], page.locator("#tip")
    page.on("request", lambda request: requests.append(request.url))
    async with serving(ran) as address:
        await page.goto(address)
        await expect(page.locator("#radiated_w .value")).to_have_text("62.0 W")
        await expect(page.locator("#unserved_ratio .value")).to_have_text("4.00%")
        await expect(page.locator(".awake")).to_contain_text(["1/1 macros, 1/1 micros awake", "2/2 macros"])
        await expect(page.locator(".radiated")).to_have_text(["21.0 W radiated", "41.0 W radiated"])
        assert await colour_at(page, -200, 200) == UNSERVED
        at_full_power = await colour_at(page, 0, 0), await colour_at(page, -200, -200)

        ran.stations.levels[0] = 0.1
        await expect(page.locator("#radiated_w")).to_contain_text("26.0 W\u221258%62.0 W at full power")
        cell, tile = await colour_at(page, 0, 0), await colour_at(page, -200, -200)
        assert sum(cell) < sum(at_full_power[0])
        assert sum(tile) < sum(at_full_power[1])
        await page.get_by_role("button", name="UEs").click()
        assert await colour_at(page, -200, -200) not in (tile, UNSERVED)

        canvas = page.locator("canvas").first
        await canvas.hover(position=await spot(page, -200, -200))
        await expect(tip).to_contain_text(f"SINR 8.5 dB from {MARKUP}")  # 2 W - 120 dB is 8.01 dB over noise
        await canvas.hover(position=await spot(page, 0, 0))
        await expect(tip).to_contain_text(
            f"{MARKUP}\nmacro of team <i>a\nL2600: level 0.1, set to 2 W, 240 UEs"
        )
        await expect(page.locator(".caption h2").first).to_contain_text("<b>high")
        assert await page.locator("img, #tip *, .caption h2 *").count() == 0
        ran.stations.down[0] = True
        await expect(tip).to_contain_text("Out of service")

        await page.get_by_role("button", name="Zoom in").click()
        assert await colour_at(page, -200, 200) != UNSERVED
        await page.set_viewport_size({"width": 360, "height": 740})
        await page.get_by_role("button", name="Fit").click()
        assert await page.evaluate("document.documentElement.scrollWidth") == 360
    assert {url.rpartition("/")[0] for url in requests} == {address}


@pytest.mark.system
async def test_under_finite_traffic_it_draws_the_promise(page):
    ran = Ran(small_ran().radio_map.with_demand(0.01), RanSettings(), PLANNED, "boot")
    card = page.locator("#worst_promise_ratio")
    async with serving(ran) as address:
        await page.goto(address)
        await expect(card).to_contain_text("10 Mb/s, or 90% of full power's")
        await expect(page.locator("#broken")).to_have_text("0 of 1 promise broken")
        watts = [float(text.split()[0]) for text in await page.locator(".radiated").all_inner_texts()]
        total_w = float((await page.locator("#radiated_w .value").inner_text()).split()[0])
        assert sum(watts) == pytest.approx(total_w, abs=0.15)
        assert total_w < 31
        maps, plain = await page.locator("#maps").bounding_box(), await red_pixels(page)
        assert await card.locator("polyline.promise").count() == 1
        ran.stations.levels[0] = 0.01
        await expect(card.locator(".change.bad")).to_have_text("of promise")
        await expect(page.locator("#broken")).to_have_text("1 of 1 promise broken")
        await expect(page.get_by_role("option").first).to_contain_text("<i>ano leaderbroken, ")
        assert plain == 0 < await red_pixels(page)
        assert await page.locator("#maps").bounding_box() == maps


@pytest.mark.system
async def test_teams_are_found_and_picked_by_keyboard_and_on_a_small_map(page):
    ran, picked = small_ran(), page.locator("#picked")
    ran.stations.levels[2, 0] = 0
    async with serving(ran) as address:
        await page.goto(address)
        await expect(page.get_by_role("option")).to_have_text(["<i>ano leader100%", "bno leaderno users"])
        await page.keyboard.press("/")
        await page.keyboard.type("MICRO")
        await expect(page.get_by_role("option")).to_have_count(1)
        await page.keyboard.press("Enter")
        await expect(picked.locator("tr")).to_have_text(["SectorL2600L800", "sector1", "microasleep1"])
        await page.keyboard.press("Escape")
        await expect(picked).to_contain_text("Pick a team")
        await page.keyboard.press("Tab")
        await page.keyboard.press("Home")
        await expect(page.get_by_role("option", selected=True)).to_contain_text("<i>a")
        await expect(picked).to_contain_text(MARKUP)
        assert await picked.locator("img, i").count() == 0

        await page.set_viewport_size({"width": 360, "height": 200})
        await page.locator("canvas").first.click(position=await spot(page, 200, 200))
        await expect(picked.locator("h2")).to_have_text("b")
        await page.locator("canvas").first.hover(position=await spot(page, 0, 0))
        await expect(page.locator("#tip")).to_be_in_viewport(ratio=1)


@pytest.mark.system
async def test_it_says_who_is_in_control(page):
    ran, control = small_ran(), page.locator("#control")

    def send(address, message):
        ran.on_message(address, message.model_dump_json().encode(), retained=False)

    def order(serial, action, **more):
        request = Request(id=f"r{serial}", serial=serial, action=action, **more)
        send(Address(ORDERS, "ann"), Orders(orders=(request,)))

    async with serving(ran) as address:
        await page.goto(address)
        await expect(control).to_have_text("No leader: every team. No command yet.")
        for team in ran.radio_map.network.teams:
            send(Address(LEASE, team), Lease(holder="h", beat=1))
        levels = {"sector": {"low": 1}, "micro": {"<b>high": 1, "low": 1}}
        send(Address(COMMAND, "b"), Command(lease="boot.0", seq=1, levels=levels))
        ran.mail.now_s += 600
        order(1, "pause", teams=("b",), reason="works")
        await expect(control).to_have_text("Paused: 1 of 2 teams. Last command 10 min ago.")
        await page.get_by_role("option").last.click()
        await expect(page.locator("#picked")).to_contain_text("paused by ann: works")
        order(2, "rollback", to="full")
        await expect(control).to_contain_text("Rolled back to full power: every team.")
        order(3, "resume")
        await expect(control).to_contain_text("Every team has a leader.")


@pytest.mark.system
async def test_it_says_when_the_emulator_is_gone_and_takes_up_the_next(page):
    async with serving(small_ran()) as address:
        await page.goto(address)
        await expect(page.locator("#summary")).to_contain_text("250 UEs")
    await expect(page.get_by_role("status")).to_contain_text("No answer")
    await page.set_viewport_size({"width": 360, "height": 400})
    await page.locator("footer").scroll_into_view_if_needed()
    await expect(page.locator("#age")).to_have_text(re.compile(r"figures are [1-9]\d* s old"))
    await expect(page.locator("#age")).to_be_in_viewport(ratio=1)
    async with serving(small_ran(ues=0.0), int(address.rpartition(":")[2])):
        await expect(page.get_by_role("status")).to_contain_text("Live")
        await expect(page.locator("#summary")).to_contain_text("· 0 UEs")
        assert "NaN" not in await page.content()


async def test_nothing_can_be_changed_or_read_beyond_the_page():
    async with serving(small_ran()) as address, aiohttp.ClientSession(address) as session:
        assert (await session.get("/")).headers["Content-Security-Policy"].startswith("default-src 'self'")
        assert (await session.post("/state.json")).status == 405
        assert (await session.get("/live_map.py")).status == 404


async def test_the_history_keeps_only_the_latest():
    ran = small_ran()
    live_map = LiveMap(ran)
    for _ in range(HISTORY_POINTS):
        live_map.record()
    ran.on_tick()
    ran.stations.levels[:] = 0
    recorder = asyncio.create_task(live_map.keep_history())
    await asyncio.sleep(0)
    recorder.cancel()
    watts = [point["on_air"]["radiated_w"] for point in json.loads(live_map.state())["history"]]
    assert watts == [62] * (HISTORY_POINTS - 1) + [0]


def test_tile_size_ignores_outliers_and_repeats():
    assert tile_size_m(np.array([(0, 0), (0, 0), (30, 0), (60, 0), (9000, 0)])) == 30
    assert tile_size_m(np.zeros((1, 2))) > 0
