"""`bpsctl tune`, on counters from a closed form. `test_in_town.py` judges it in the town."""

import csv
import json
from datetime import date

import numpy as np
import pytest
from typer.testing import CliRunner

from controller.cli.main import app
from controller.errors import UserError
from controller.io.formats.sheet_file import read_sheet, write_sheet
from controller.model.shutdown import Feature, hours_open
from controller.report.estimate_page import estimate_page
from controller.report.estimate_summary import estimate_facts, estimate_lines
from controller.settings.schema import Settings, Tariff
from controller.workflows.tune import Loaded, tune_network
from tests.harness.layered import counter_rows, inputs_of, site_rows, write

L2600, L1800, L800 = range(3)


def tuned(folder, sites=None, counters=None, settings=None, **options):
    settings = Settings(**settings or {})
    return tune_network(inputs_of(folder, sites, counters, settings), settings, **options)


def warned(tuning):
    return {each.name: each.data for each in tuning.estimate.warnings}


@pytest.fixture(scope="module")
def usual(tmp_path_factory):
    return tuned(tmp_path_factory.mktemp("usual"))


def test_capacity_cells_sleep_and_lose_power_within_the_speed_allowed_and_coverage_is_left_alone(usual):
    sheet, found = usual.sheet, usual.estimate
    assert sheet.has_row.all()
    assert (sheet.levels[:, L800] == 1).all()
    assert not sheet.rules["feature"][:, L800].any()
    assert (sheet.rules["feature"] == Feature.GROUP).any(axis=1).all()
    assert 0.5 <= sheet.levels.min() < 1
    assert 0 < found.power_ratio < found.ways["schedule"].saved_ratio
    assert found.ways["schedule"].speed_change_ratio > -0.055
    assert sum(cell.saved_kwh_per_day for cell in found.cells) == pytest.approx(
        estimate_facts(found, Tariff())["saved_kwh_per_day"], rel=1e-4
    )


def test_less_speed_to_lose_saves_less_and_none_changes_nothing_that_slows_users(usual, tmp_path):
    strict, none = (
        tuned(tmp_path, settings={"tuning": {"max_speed_loss": loss}}).estimate.ways["schedule"]
        for loss in (0.01, 0)
    )
    assert none.saved_ratio <= strict.saved_ratio < usual.estimate.ways["schedule"].saved_ratio
    assert strict.speed_change_ratio > -0.012
    assert none.speed_change_ratio > -1e-4


@pytest.mark.parametrize(("positions", "sleep_only"), [(True, True), (False, False)])
def test_power_is_left_alone_if_asked_or_with_no_positions(tmp_path, positions, sleep_only):
    found = tuned(tmp_path, site_rows(positions=positions), sleep_only=sleep_only)
    assert (found.sheet.levels == 1).all()
    assert found.estimate.power_ratio == 0 < found.estimate.ways["schedule"].saved_ratio
    assert ("coverage is not checked" in estimate_page(found.estimate, Tariff())) != positions


def test_each_site_gets_what_its_vendor_can_express(tmp_path):
    vendors = "nokia", "ericsson", "huawei", ""
    sites = site_rows(4, vendor=lambda site, _: vendors[site])
    rules = tuned(
        tmp_path, sites, counter_rows(4, peak_mbps=8), {"tuning": {"feature": "timed", "max_speed_loss": 0.4}}
    ).sheet.rules
    by_site = rules[:, :2].reshape(4, 3, 2)
    assert [set(each["feature"].flat) - {0} for each in by_site] == [
        {Feature.GROUP},
        {Feature.COVERAGE},
        {Feature.SUM},
        {Feature.TIMED},
    ]
    shared = [["sleep_below", "wake_above", "start_min", "end_min"], ["wake_above"]]
    for site, names in zip(by_site[:2], shared, strict=True):
        pairs = site[(site["feature"] > 0).all(axis=1)][names]
        assert len(pairs)
        assert (pairs[:, 0] == pairs[:, 1]).all()
    by_load = by_site[:3][by_site[:3]["feature"] > 0]
    assert (by_load["sleep_below"] < by_load["wake_above"]).all()
    assert 100 * by_load["wake_above"] == pytest.approx((100 * by_load["wake_above"]).round())


def test_limits_marks_and_hours_hold(tmp_path):
    sites = site_rows(stay_awake=lambda _, band: "yes" * (band == "L1800"))
    limits = [{"cell": "S0-1", "least": 0.8}, {"cell": "S0-2", "greatest": 0.7}]
    settings = {
        "limits": limits,
        "tuning": {"hours": ["00:00-24:00", "l2600=01:30-06:00"], "free_coverage": True},
    }
    sheet = tuned(tmp_path, sites, settings=settings).sheet
    assert not sheet.rules["feature"][0].any()
    assert not sheet.rules["feature"][:, L1800].any()
    assert sheet.levels[0].min() >= 0.8
    assert sheet.levels[1].max() <= 0.7
    assert {2} <= set(np.flatnonzero(hours_open(sheet.rules).any(axis=(0, 1)))) <= {2, 3, 4, 5}
    with pytest.raises(UserError, match="no band 'L900'; it has L2600, L1800, L800"):
        tuned(tmp_path, settings={"tuning": {"hours": ["L900=01:00-05:00"]}})


def test_a_strong_capacity_cell_over_a_weak_coverage_cell_still_sleeps(tmp_path):
    sites = site_rows(power_w=lambda _, band: 20 if band == "L800" else 160)
    assert tuned(tmp_path, sites, counter_rows(peak_mbps=2)).sheet.rules["feature"][:, L2600].all()


def test_a_sector_with_a_locked_cell_gets_no_row_nor_do_other_teams(tmp_path):
    rows = counter_rows()
    for row in rows[-9 * 5 :: 9]:
        row |= {"RRU.PrbTotDl": 0, "DRB.IPVolDl": 0, "DRB.IPTimeDl": 0, "pmCellDowntimeMan": 3600}
    found = tuned(tmp_path, counters=rows, teams=["S0-1", "S0-2"])
    assert found.sheet.has_row.any(axis=1).tolist() == [False, True, False]
    assert warned(found)["cells_out_of_service"] == {
        "cells": [{"cell": "S0_L800_1", "sector": "S0-1", "state": "locked"}]
    }


def test_sleep_that_already_runs_is_part_of_now(usual, tmp_path):
    found = tuned(
        tmp_path, counters=counter_rows(asleep=lambda band, hour: band != "L800" and 1 <= hour < 7)
    ).estimate
    assert found.ways["full_power"].saved_ratio < -0.04
    assert found.ways["schedule"].saved_ratio < found.saved_against("full_power") - 0.03
    assert found.ways["full_power"].kwh_per_day == pytest.approx(
        usual.estimate.ways["now"].kwh_per_day, rel=0.02
    )


def test_it_backs_off_where_its_sleep_harmed_users_and_goes_further_where_there_was_room(tmp_path):
    def hours_asleep(moved_cost):
        rows = counter_rows(asleep=lambda band, hour: band == "L2600" and hour < 9, moved_cost=moved_cost)
        return sum(
            cell.hours_asleep for cell in tuned(tmp_path, site_rows(positions=False), rows).estimate.cells
        )

    assert hours_asleep(2.5) < hours_asleep(1.0) < hours_asleep(0.7)


def test_tuning_again_does_not_take_the_speed_twice(tmp_path):
    rows = counter_rows(asleep=lambda band, hour: band == "L2600" and hour < 12)
    first = tuned(tmp_path, site_rows(positions=False), rows)
    again = tuned(
        tmp_path, site_rows(positions=False), rows, loaded=Loaded(first.sheet, is_ours=True)
    ).estimate
    assert (
        first.estimate.ways["schedule"].user_mbps
        < 0.94 * again.ways["full_power"].user_mbps
        < again.ways["schedule"].user_mbps
    )


def test_holidays_are_not_planned_from_and_an_event_ahead_keeps_its_teams_out(tmp_path):
    events = [
        {"name": "the cup final", "first": "2025-03-20", "teams": ["S0-3"]},
        {"name": "later", "first": "2026-01-01"},
    ]
    found = tuned(
        tmp_path, counters=counter_rows(days=4), settings={"holidays": ["2025-03-04"], "events": events}
    )
    assert found.estimate.split.fit_days == [date(2025, 3, 3), date(2025, 3, 5)]
    assert found.sheet.has_row.any(axis=1).tolist() == [True, True, False]
    assert warned(found)["event_ahead"] == {
        "event": "the cup final",
        "days": ["2025-03-20"],
        "teams": ["S0-3"],
    }


def test_where_the_fit_is_poor_nothing_says_that_the_promise_is_kept(tmp_path):
    found = tuned(tmp_path, counters=counter_rows(noise=0.7))
    assert "poor_fit" in warned(found)
    assert estimate_facts(found.estimate, Tariff())["kept_ratio"] is None
    for text in (
        "\n".join(estimate_lines(found.estimate, Tariff())),
        estimate_page(found.estimate, Tariff()),
    ):
        assert "is not checked" in text
        assert "100.0%" not in text.replace("width: 100.0%", "").replace('="100.0%"', "")


def test_with_nothing_to_save_no_trial_is_proposed(tmp_path):
    found = tuned(tmp_path, site_rows(stay_awake=lambda *_: "yes"), sleep_only=True).estimate
    assert found.cluster is None
    assert (found.range.low, found.range.high) == pytest.approx((0, 0), abs=1e-3)
    assert "no trial is suggested" in estimate_page(found, Tariff())


def test_the_control_is_other_sites_than_the_trials(tmp_path):
    cluster = tuned(tmp_path, site_rows(7), counter_rows(7, days=2)).estimate.cluster
    assert len(cluster.control_teams) == len(cluster.teams) == 9
    assert set(cluster.control_teams).isdisjoint(cluster.teams)


def test_a_sheet_reads_back_whole(usual, tmp_path):
    network = usual.estimate.test.tested.sectors.network
    write_sheet(network, usual.sheet, tmp_path / "sheet.csv")
    again = read_sheet(network, tmp_path / "sheet.csv")
    sleeps = usual.sheet.rules["feature"] > 0
    assert np.array_equal(again.levels, usual.sheet.levels)
    assert np.array_equal(again.rules[sleeps], usual.sheet.rules[sleeps])
    assert not again.rules["feature"][~sleeps].any()


def test_the_command_writes_a_sheet_and_a_report_and_says_what_it_expects(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write(tmp_path / "sites.csv", site_rows())
    write(tmp_path / "kpi.csv", counter_rows())

    def run(*flags):
        line = ["tune", "kpi.csv", "--sites", "sites.csv", "--out", "out", *flags]
        return CliRunner().invoke(app, line, catch_exceptions=False).stdout

    said = json.loads(run("--feature", "coverage", "--max-speed-loss", "3%", "--json"))
    assert said["saved_ratio"] > 0.05
    assert said["speed_change_ratio"] > -0.035
    assert said["warning_details"][0] | {"sentence": ""} == {
        "name": "thin_data",
        "sentence": "",
        "data": {"days": 3},
    }
    rows = list(csv.DictReader((tmp_path / "out/parameters.csv").read_text().splitlines()))
    assert {row["feature"] for row in rows} == {"coverage", ""}
    assert "S0_L2600_1" in (tmp_path / "out/report.html").read_text()
    with pytest.raises(UserError, match="'5' is not a share"):
        run("--max-speed-loss", "5")
