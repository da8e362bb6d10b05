import pytest

from controller.errors import UserError
from ran_emulator.cli.network_options import ScenarioOption
from ran_emulator.radio.scenario import Scenario, Town, built_in_scenarios, load_scenario


def test_the_paper_file_holds_the_defaults():
    assert load_scenario("paper") == Scenario()
    assert load_scenario("town") == Town()


def test_every_built_in_loads_and_is_named_in_the_help():
    assert len({load_scenario(name) for name in built_in_scenarios()}) == 5
    assert all(name in ScenarioOption.__metadata__[0].help for name in built_in_scenarios())


@pytest.mark.parametrize(("rings", "teams"), [(0, 3), (2, 57), (8, 651)])
def test_rings(rings, teams):
    assert Scenario(rings=rings).team_count == teams


def test_an_unknown_name_lists_the_known_ones():
    with pytest.raises(UserError, match=r"'papr' is neither a file nor built in \(.*paper"):
        load_scenario("papr")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("micros_per_sectr = 2", "micros_per_sectr"),
        ("rings = 0\nteams = 4", "have 3 sectors"),
        ("teams = 4\nwrap_around = true", "whole rings"),
        ("tile_m = 1", "raise tile_m"),
        ("tile_m = 400", "a quarter"),
        ("[propagation]\nloss_db = nan", "loss_db"),
        ('carriers = [{id = "a", freq_mhz = 800}, {id = "a", freq_mhz = 900}]', "repeated"),
    ],
)
def test_a_bad_file_is_refused_with_its_cause(tmp_path, text, cause):
    (tmp_path / "mine.toml").write_text(text)
    with pytest.raises(UserError, match=rf"mine\.toml.*{cause}"):
        load_scenario(tmp_path / "mine.toml")
