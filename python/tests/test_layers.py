"""The package's modules stand in layers, and none imports itself by way of others."""

import ast
import graphlib
from pathlib import Path

import pytest

import spikefield as sf

# From the bottom up. A module may import those of its own layer and of the layers before it.
LAYERS = {
    "basics": "_errors _units _arrow _display _temporary",
    "the program and its files": "_program _progress _flags _keywords _model _records _spikefile",
    "other packages": "_groups _select _trials _columns _hdf5 _neo _nwb _sonata _simulators _plots",
    "what a call takes and returns": "_spikes _inputs _results _dataset _truth",
    "calls": "_call _response",
    "NEST": "_distributions _modeldict _nest_nodes _nest_synapses _nest_kernel _from_nest _to_nest _nest_compare",
    "commands": "_commands _fit",
    "entrances": "__init__ __main__",
}
LEVELS = {module: level for level, modules in enumerate(LAYERS.values()) for module in modules.split()}


def imports_of(source):
    """Return our modules that a module imports anywhere: also in a function, or only for the type checker."""
    names = []
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            names += [alias.name.split(".") for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            origin = ["spikefield"] * node.level + (node.module.split(".") if node.module else [])
            names += [[*origin, alias.name] for alias in node.names]
    return {name[1] if name[1:] and name[1] in LEVELS else "__init__" for name in names if name[0] == "spikefield"}


@pytest.fixture(scope="module")
def imports():
    return {path.stem: imports_of(path.read_text("utf-8")) for path in Path(sf.__file__).parent.rglob("*.py")}


def test_no_module_imports_itself_by_way_of_others(imports):
    graphlib.TopologicalSorter(imports).prepare()  # its error lists the modules of the cycle


def test_no_module_imports_a_higher_layer(imports):
    assert imports.keys() == LEVELS.keys()
    assert [(module, used) for module in imports for used in imports[module] if LEVELS[used] > LEVELS[module]] == []


@pytest.mark.parametrize(
    ("source", "module"),
    [
        ("if TYPE_CHECKING:\n    from ._results import Comparison", "_results"),
        ("def f():\n    from . import _results", "_results"),
        ("from spikefield._results import Comparison", "_results"),
        ("import numpy, spikefield._results", "_results"),
        ("from . import Comparison", "__init__"),
        ("import spikefield as sf", "__init__"),
    ],
)
def test_every_form_of_import_counts(source, module):
    assert imports_of(source) == {module}
