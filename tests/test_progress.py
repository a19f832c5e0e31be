import logging
import queue
import sys
from types import SimpleNamespace

import pytest

import mopricing
from mopricing import progress
from mopricing.cli import main


def listen(monkeypatch):
    lines = queue.Queue()
    monkeypatch.setattr(sys, "stderr", SimpleNamespace(write=lines.put, flush=lambda: None, isatty=lambda: False))
    monkeypatch.setattr(progress, "PAUSE_IN_LOGS", 0.001)
    return lines


def test_a_slow_task_shows_its_count_while_the_work_is_busy(monkeypatch, caplog):
    caplog.set_level(logging.INFO, "mopricing")
    lines = listen(monkeypatch)
    monkeypatch.setattr(progress, "DELAY", 0)
    for done in progress.counting(range(3), "Testing", "samples"):
        while f" {done}/3 samples" not in lines.get(timeout=60):
            pass


@pytest.mark.parametrize(("level", "delay"), [(logging.INFO, 3600), (logging.WARNING, 0)])
def test_quick_work_and_work_called_from_python_are_silent(monkeypatch, caplog, level, delay):
    caplog.set_level(level, "mopricing")
    lines = listen(monkeypatch)
    monkeypatch.setattr(progress, "DELAY", delay)
    mopricing.stress_test(mopricing.get_problem("two-link"), samples=5)
    assert lines.empty()


def test_commands_show_their_slow_steps_on_stderr(monkeypatch, capsys):
    monkeypatch.setattr(progress, "DELAY", 0)
    monkeypatch.setattr(progress, "PAUSE_IN_LOGS", 0.001)
    assert main(["design", "riverton", "--scheme", "distance", "--weights", "1,0,0,0,0", "--json"]) == 0
    printed = capsys.readouterr()
    assert printed.out.count("\n") == 1
    for title in ("Generating paths: ", "Searching: ", "Solving the system optimum: "):
        assert title in printed.err


def test_a_stress_test_has_limits(monkeypatch):
    front = mopricing.find_front(mopricing.get_problem("two-link"), generations=2)
    monkeypatch.setattr("mopricing.api.MOST_SAMPLES", 5)
    monkeypatch.setattr("mopricing.api.MOST_STRESS_ROWS", 3 * len(front))
    with pytest.raises(mopricing.InputError, match="samples must be a whole number from 1 to 5;"):
        mopricing.stress_test(front.problem, samples=6)
    with pytest.raises(mopricing.InputError, match=f"for {len(front):,} designs, .* to 3;"):
        mopricing.stress_test(front, samples=4)
