"""The Python in the manual runs."""

import re
import shlex
import subprocess
import sys

import pytest
from helpers import ROOT

BLOCK = re.compile(r"^```(\w+)\n(.*?)^```", re.MULTILINE | re.DOTALL)
PAGES = [page for page in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))] if "```python" in page.read_text()]
SMALL = "--set N_E=80 --set N_I=20 --duration 1s"
# The files that a page's reader is taken to have.
PREPARATIONS = {
    "formats.md": [f"simulate glm-exp {SMALL} -o run.arrow"],
    "datasets.md": [f"dataset glm-exp {SMALL} --vary g=4,5 -o data"],
}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_python_of_a_page_runs_in_order(page, program):
    for line in PREPARATIONS.get(page.name, []):
        subprocess.run([program, *line.split()], check=True)
    names = {}
    for language, code in BLOCK.findall(page.read_text()):
        if language == "python":
            exec(compile(code, str(page), "exec"), names)
        elif page.name == "python.md":
            for line in re.findall(r"^python (-m spikefield .*)", code, re.MULTILINE):
                subprocess.run([sys.executable, *shlex.split(line, comments=True)], check=True)


def test_no_page_advises_a_package_that_is_not_ours():
    for page in [ROOT / "README.md", *ROOT.glob("docs/*.md")]:
        assert not re.search(r"pip3? install\s+['\"]?spikefield(?![-/\w])", page.read_text()), page
