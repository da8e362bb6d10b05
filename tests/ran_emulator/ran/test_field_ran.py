"""The running RAN in the field."""

import numpy as np
import pytest

from controller.model.inventory import Rate
from controller.policies.assured import Assured
from controller.wire.codec import decode
from controller.wire.topics import INVENTORY, REPORT, TILES, Address
from ran_emulator.field.field import DAY_PERIODS
from ran_emulator.field.scoring import score
from ran_emulator.live.ran_metrics import collect
from ran_emulator.ran.population import FieldPopulation
from tests.harness.world import TICK_S, World


def in_the_field(**ran):
    world = World(config={"policy": "assured"}, ran={"field": {"enabled": True}, **ran}, start=False)
    world.reports = []
    world.taps.append(lambda _, address, report: address.channel is REPORT and world.reports.append(report))
    return world


def test_it_tells_the_users_rate_and_gives_each_team_the_tiles_that_it_serves():
    world = in_the_field()
    assert decode(INVENTORY, world.retained[Address(INVENTORY)]).rate.model_dump() == Rate().model_dump()
    assert world.ran.radio_map.network.rate == Rate(efficiency=0.48, min_sinr_db=-5)
    world.run(1)
    server = world.ran.truth().service.server.max(axis=0)
    assert (server != world.field.told.planned).mean() > 0.1
    for team in world.network.teams:
        tiles = decode(TILES, world.retained[Address(TILES, team)])
        assert tiles.gain_error_db is None
        served = [world.network.cells[server[world.map.tile_ids.index(tile.id)]].id for tile in tiles.tiles]
        assert served == [tile.cell_id for tile in tiles.tiles]


def test_reports_measure_the_true_gains():
    world = in_the_field(reports={"noise_db": 0})
    world.run(1)
    samples = [each for each in world.reports[0].samples if each["carrier_id"] == "cc2"]
    tiles = [world.map.tile_ids.index(each["tile_id"]) for each in samples]
    true, told = (
        np.floor(10 * np.log10(20_000 / 600 * (radio.gain * (radio.heard == 0))[1, tiles].sum(axis=1)) + 141)
        for radio in (world.field.true, world.field.told)
    )
    assert [each["rsrp"]["t00m"] for each in samples] == true.clip(max=97).tolist()
    assert np.std(true - told) > 2


def test_reports_come_late_with_the_levels_and_revision_that_they_were_measured_under():
    world = in_the_field(traffic={"day_s": 576})  # 25 minutes pass in 10 s
    world.run(3)
    world.ran.stations.levels[0] = 0.5
    world.run(13 - TICK_S)
    own = [report for report in world.reports if report.cell_id == "t00m"]
    found = [(report.period, report.revision, report.levels["t00m"]["cc1"]) for report in own]
    # Five were on their way at the start. Then come those of 0 s, 2 s and, after the change, 4 s.
    assert found == [*((period, 0, 1.0) for period in range(1, 8)), (8, 1, 0.5)]
    assert all(report.counters for report in own)


def test_the_day_after_the_counters_is_played_on_the_sped_up_clock():
    world = in_the_field(traffic={"day_s": 96, "start_hour": 0})
    population = FieldPopulation(world.field, world.ran_settings)
    for elapsed_s in (0, 40, 130):
        expected = world.field.ues(5 * DAY_PERIODS + elapsed_s)
        assert np.abs(population.ues(elapsed_s + 0.5) - expected).max() < 1


def test_the_live_score_is_that_of_a_replay():
    world = in_the_field()
    levels = world.ran.stations.levels
    levels[:] = world.network.coverage_layer
    levels[world.network.teams["t00"]] = 1.0
    world.run(5)
    model = world.field.model
    ues = world.ran.truth().ues
    full = model.carry(world.network.uniform(), ues)
    expected = score(model.network, [full], [model.carry(levels, ues)], Assured(world.config.game))
    assert 0 < expected["halved_ratio"] <= 1 - expected["kept_ratio"] < 1
    metrics = {metric.name: metric.samples[0].value for metric in collect(world.ran) if metric.samples}
    for name in ("saved_ratio", "kept_ratio", "halved_ratio"):
        assert metrics[f"ran_field_{name}"] == pytest.approx(expected[name], abs=0.002)
