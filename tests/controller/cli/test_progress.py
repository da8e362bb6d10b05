import contextlib
import io
import threading
from contextvars import copy_context

import pytest

from controller.cli import progress_bar as display
from controller.game.planner import plan
from controller.io.formats.map_folder import read_map, write_map
from controller.policies.bps import Bps
from controller.progress import progress, track, watcher
from ran_emulator.radio.build import build_map
from ran_emulator.radio.scenario import Scenario


class Screen(io.StringIO):
    def __init__(self, is_terminal):
        super().__init__()
        self.isatty, self._changed = lambda: is_terminal, threading.Condition()

    def write(self, text):
        with self._changed:
            self._changed.notify()
            return super().write(text)

    def comes_to_show(self, *texts):
        with self._changed:
            return self._changed.wait_for(lambda: all(text in self.getvalue() for text in texts), 30)


def watched(watch, action):
    context = copy_context()
    context.run(watcher.set, watch)
    return context.run(action)


@pytest.mark.parametrize("is_terminal", [False, True])
def test_a_long_wait_shows_on_stderr_and_a_short_one_does_not(is_terminal, monkeypatch, capsys):
    def wait(then):
        with contextlib.redirect_stderr(screen), progress("Importing"):
            for i in track("Reading [red]a.csv", range(4)):
                assert i != 1 or then()

    monkeypatch.setenv("TERM", "xterm")
    screen = Screen(is_terminal)
    for delay in ("BAR_AFTER_S", "FIRST_LINE_S"):
        monkeypatch.setattr(display, delay, 60)
    watched(display.shown, lambda: wait(lambda: True))
    assert not screen.getvalue()
    for delay in ("BAR_AFTER_S", "FIRST_LINE_S", "LINE_EVERY_S"):
        monkeypatch.setattr(display, delay, 0.01)
    watched(display.shown, lambda: wait(lambda: screen.comes_to_show("Reading [red]a.csv", "25%")))
    assert ("\x1b[" in screen.getvalue()) == is_terminal
    assert not capsys.readouterr().out


def test_building_writing_reading_and_planning_are_watched_but_not_within_a_study(tmp_path):
    seen = []

    def watch(work):
        seen.append(work)
        return contextlib.nullcontext()

    def work():
        write_map(build_map(Scenario(rings=0), 1), tmp_path / "map")
        plan(read_map(tmp_path / "map"), Bps())

    def study():
        with progress("Comparing", 2) as step:
            work()
            step()

    watched(watch, work)
    watched(watch, study)
    steps = ["Building the network", "Writing the map", "Reading the map", "Planning", "Comparing"]
    assert [each.doing for each in seen] == steps
    assert seen[-1].done == 1
