"""Progress shows once, where someone watches, and only for long work."""

import io
import os
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import redirect_stderr

import pytest

import mmc_fast as mmc
from mmc_fast._support import _progress
from mmc_fast._support._progress import progress_bar


class Terminal(io.StringIO):
    def isatty(self):
        return True

    def wait_for(self, text):
        deadline = time.monotonic() + 60
        while text not in self.getvalue():
            assert time.monotonic() < deadline, self.getvalue()
            time.sleep(0.005)


@pytest.fixture(autouse=True)
def no_waiting(monkeypatch):
    monkeypatch.setattr(_progress, "DELAY", 0.0)
    monkeypatch.setattr(_progress, "_REFRESH", 0.01)


def test_a_bar_appears_by_itself_during_long_work_and_is_erased(monkeypatch):
    monkeypatch.setattr(_progress, "DELAY", 0.05)
    with redirect_stderr(Terminal()) as screen, progress_bar("points", 7) as advance:
        advance(3)
        screen.wait_for("3/7")
    assert screen.getvalue().split("\r")[-2].strip() == ""


def test_quick_calls_draw_nothing_and_share_one_thread(monkeypatch):
    monkeypatch.setattr(_progress, "DELAY", 600.0)
    monkeypatch.setattr(_progress, "_REFRESH", 5.0)
    monkeypatch.setattr(_progress, "_shared", _progress._Shared())
    before = set(threading.enumerate())
    with redirect_stderr(Terminal()) as screen:
        for _ in range(100):
            with progress_bar("quick"):
                pass
    assert (screen.getvalue(), len(set(threading.enumerate()) - before)) == ("", 1)


def test_an_inner_count_borrows_the_outer_bar_and_the_rest_stay_silent():
    with redirect_stderr(Terminal()) as screen, progress_bar("outer"):
        with progress_bar("counted", 5) as advance, progress_bar("inner", 9) as ignored:
            advance()
            ignored(4)
            screen.wait_for("1/5")
        screen.truncate(0)
        screen.wait_for("outer")
        with progress_bar("uncounted"):
            screen.truncate(0)
            screen.wait_for("outer")
            assert "uncounted" not in screen.getvalue()
    assert "\n" not in screen.getvalue()


def test_a_hidden_bar_hides_those_inside_it_and_an_error_frees_the_screen():
    with redirect_stderr(Terminal()) as screen:
        with pytest.raises(KeyError), progress_bar("hidden", show=False), progress_bar("inner", 2):
            raise KeyError
        assert screen.getvalue() == ""
        with progress_bar("later"):
            assert "later" in screen.getvalue()


def test_a_worker_thread_shows_nothing_unless_asked():
    def work(show):
        with progress_bar("worker", 2, show):
            return screen.getvalue()

    with redirect_stderr(Terminal()) as screen, ThreadPoolExecutor(1) as pool:
        assert pool.submit(work, None).result() == ""
        assert "0/2" in pool.submit(work, True).result()


GRID = [0.2, 0.5, 0.8]
# Each function that may take seconds, with the arguments that follow the chain.
LONG_CALLS = {
    "committor": (0.5, 0, 10),
    "derivative": (0.5,),
    "evolve": (0.5, 0, 3),
    "flows": (0.5,),
    "lambda2": (0.5,),
    "modes": (0.5,),
    "optimal_omega": (),
    "passage_times": (GRID, 10),
    "rank": (GRID,),
    "rank_many": (0.5, [[0], [1]]),
    "simulate": (0.5, 10),
    "stationary": (0.5,),
    "strong_limit": (),
    "sweep": (GRID,),
    "sweep_correlation": (GRID,),
    "sweep_edges": (GRID,),
    "switching_gradient": (0.5,),
    "weak_limit": (),
}


@pytest.mark.parametrize("name", LONG_CALLS)
def test_a_call_that_may_be_long_shows_one_line(name):
    chain = mmc.gallery.chain_star().chain()
    with redirect_stderr(Terminal()) as screen:
        getattr(mmc, name)(chain, *LONG_CALLS[name])
    assert "00:0" in screen.getvalue() and "\n" not in screen.getvalue()


@pytest.mark.skipif(os.name != "posix", reason="needs a terminal and fork")
def test_progress_shows_on_a_terminal_and_not_in_a_pipe_or_a_worker_process():
    import termios

    code = """
import multiprocessing, mmc_fast as mmc
mmc._support._progress.DELAY = 0
chain = mmc.gallery.chain_star().chain()
worker = multiprocessing.get_context("fork").Process(target=mmc.sweep_many, args=([chain], [0.5]))
worker.start(), worker.join()
mmc.sweep_many([chain] * 3, [0.5])
"""
    command = [sys.executable, "-W", "ignore::DeprecationWarning", "-c", code]
    screen, terminal = os.openpty()
    termios.tcsetwinsize(terminal, (24, 80))
    subprocess.run(command, stderr=terminal, check=True)
    os.close(terminal)
    shown = os.read(screen, 4096)
    os.close(screen)
    assert b"0/3" in shown and b"0/1" not in shown
    piped = subprocess.run(command, capture_output=True)
    assert (piped.returncode, piped.stderr) == (0, b"")
