import io

import pytest

from netqueue.progress import ProgressBar


def terminal(monkeypatch):
    screen = io.StringIO()
    screen.isatty = lambda: True
    monkeypatch.setattr("sys.stderr", screen)
    monkeypatch.setattr("netqueue.progress._SECONDS_BETWEEN_DRAWINGS", 0)
    monkeypatch.setenv("TERM", "xterm")
    return screen


@pytest.mark.parametrize(("total", "shown"), [(4, "75%"), (None, "1,234")])
def test_a_bar_shows_the_share_done_or_else_the_count(monkeypatch, total, shown):
    screen = terminal(monkeypatch)
    with ProgressBar("Working", total, True) as bar:
        bar.show(2 if total else 1233, total)
        bar.advance()
    assert shown in screen.getvalue()


@pytest.mark.parametrize(("wanted", "delay"), [(False, 0), (True, 3600)])
def test_an_unwanted_bar_or_a_short_job_draws_nothing(monkeypatch, wanted, delay):
    screen = terminal(monkeypatch)
    with ProgressBar("Working", 1, wanted, delay) as bar:
        bar.advance()
    assert screen.getvalue() == ""


def test_only_the_outer_job_has_a_bar_and_an_error_frees_the_screen(monkeypatch):
    screen = terminal(monkeypatch)
    with pytest.raises(KeyError), ProgressBar("Outer", 1, True), ProgressBar("Inner", 1, True):
        raise KeyError
    with ProgressBar("Later", 1, True):
        pass
    drawn = screen.getvalue()
    assert "Outer" in drawn and "Inner" not in drawn and "Later" in drawn
