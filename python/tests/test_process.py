"""Progress, Ctrl-C, and a program that fails to run."""

import os
import signal
import subprocess
import sys
from pathlib import Path

import psutil
import pytest
from IPython.core.interactiveshell import InteractiveShell

import spikefield as sf
from spikefield._progress import Progress

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="sends signals")

ENDLESS = """
import spikefield as sf
sf.simulate("glm-exp", set={"N_E": 800, "N_I": 200, "c1": "1 Hz"}, duration="100 h", warmup=0, output="run.arrow",
            progress=True)
"""


@pytest.fixture
def running():
    """Python in the middle of a long call that has shown its progress, and the program under it."""
    with subprocess.Popen([sys.executable, "-c", ENDLESS], stderr=subprocess.PIPE, start_new_session=True) as python:
        shown = b""
        while b"simulating" not in shown:
            shown += (piece := python.stderr.read1())
            assert piece, shown.decode()
        assert b"\r" in shown
        (program,) = psutil.Process(python.pid).children()
        yield python, program
        python.kill()
        if program.is_running():
            program.kill()


def test_ctrl_c_stops_the_program_cleanly(running):
    python, program = running
    os.killpg(python.pid, signal.SIGINT)  # as a terminal and Jupyter do
    assert b"KeyboardInterrupt" in python.communicate(timeout=60)[1]
    assert not program.is_running()
    assert [path.name for path in Path().iterdir()] == ["run.arrow"]
    assert sf.read("run.arrow").window_s[1] < 100 * 3600


def test_the_program_does_not_outlive_python(running):
    python, program = running
    python.kill()
    for _ in range(600):
        if not psutil.wait_procs([program], 0.1)[1] or program.status() == psutil.STATUS_ZOMBIE:
            return
    pytest.fail("the program still runs")


def test_a_killed_program_is_an_error(running):
    python, program = running
    program.kill()
    assert b"SpikefieldError: the program was ended by SIGKILL" in python.communicate(timeout=60)[1]


def test_a_script_whose_output_is_no_terminal_shows_nothing(capfd, monkeypatch):
    monkeypatch.setattr("spikefield._progress.QUIET_SECONDS", 0)
    sf.simulate("glm-exp", duration="3 s", sample=1)
    assert capfd.readouterr() == ("", "")


def test_a_notebook_gets_one_output_that_is_emptied_at_the_end(monkeypatch):
    shell, published = InteractiveShell.instance(), []
    monkeypatch.setattr(shell, "kernel", None, raising=False)
    monkeypatch.setattr(shell.display_pub, "publish", lambda data, **options: published.append((data, options)))
    line = Progress(enabled=True)
    for text in ("10%", "10%", "20%"):
        line.show(text)
    line.wipe()
    InteractiveShell.clear_instance()
    assert [data["text/plain"] for data, _ in published] == ["10%", "20%", ""]
    assert [options.get("update", False) for _, options in published] == [False, True, True]


def test_a_missing_program_is_named(monkeypatch):
    monkeypatch.setenv("SPIKEFIELD", "no/such/program")
    with pytest.raises(sf.SpikefieldError, match="cannot start no/such/program"):
        sf.predict("glm-exp")
