"""The wheel, and what the package needs."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy
import pyarrow
import pytest
from helpers import ROOT

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="uses the layout of a virtual environment on Unix")
BUILD = [sys.executable, "-m", "hatchling", "build"]


def test_building_without_go_says_so(tmp_path):
    failed = subprocess.run([*BUILD, "-t", "wheel", "-d", tmp_path], cwd=ROOT, env={"PATH": ""}, capture_output=True)
    assert failed.returncode != 0
    assert b"needs Go" in failed.stderr


def test_a_wheel_from_the_source_archive_needs_only_numpy_and_pyarrow(tmp_path):
    subprocess.run([*BUILD, "-t", "sdist", "-d", tmp_path], cwd=ROOT, check=True)
    shutil.unpack_archive(next(tmp_path.glob("*.tar.gz")), "source")
    subprocess.run([*BUILD, "-t", "wheel", "-d", tmp_path], cwd=next(Path("source").iterdir()), check=True)
    subprocess.run([sys.executable, "-m", "venv", "--without-pip", "venv"], check=True)
    install = ["--python", "venv/bin/python", "install", "--no-deps", "--no-index", next(tmp_path.glob("*.whl"))]
    subprocess.run([sys.executable, "-m", "pip", *install], check=True, env=os.environ | {"PYTHONPATH": ""})
    (packages,) = Path("venv").glob("lib/*/site-packages")
    for module in (numpy, pyarrow):
        (packages / module.__name__).symlink_to(Path(module.__file__).parent)

    script = """
import spikefield as sf
spikes = sf.simulate("glm-exp", set={"N_E": 80, "N_I": 20}, duration="1 s")
assert len(sf.read((spikes.neurons, spikes.times_s), time_unit="s").table) == len(spikes) > 0
assert len(sf.compare(spikes).curve("spectrum", "E").theory_over_rate) > 0
try:
    spikes.to_neo()
except sf.MissingPackageError as error:
    print(sf.__version__, error)
"""
    version = subprocess.check_output(["venv/bin/spikefield", "--version"], env={}, text=True).split()[-1]
    printed = subprocess.check_output(["venv/bin/python", "-c", script], env={"PATH": ""}, text=True)
    assert printed == f"{version} to_neo needs the package neo: pip install neo\n"
