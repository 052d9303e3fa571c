"""The keywords of each call are the flags of its command, and editors know them."""

import inspect
import re
import subprocess
import typing
from pathlib import Path

import jedi
import pytest
from helpers import SMALL, assert_same

import spikefield as sf
from spikefield import _keywords

CALLS = {
    sf.predict: "predict",
    sf.simulate: "simulate",
    sf.analyze: "analyze",
    sf.compare: "compare",
    sf.validate: "validate",
    sf.sweep: "sweep",
    sf.dataset: "dataset",
    sf.fit: "fit",
    sf.read: "convert",
    sf.Spikes.save: "convert",
}
# By call, with None for all of them: the flags that have no keyword, and the keywords that are no flag.
LEFT_OUT = {
    None: {"json": "every result has to_dict()", "help": "Python has help()"},
    **{
        call: {"all": "every result holds all populations"}
        for call in (sf.predict, sf.simulate, sf.analyze, sf.compare, sf.validate)
    },
    sf.dataset: {
        "verify": "a Dataset has verify()",
        **dict.fromkeys(["slurm", "sbatch", "shards", "shard"], "a Dataset is returned whole, and cannot be a share"),
    },
    sf.fit: {"target": "it is the argument targets"},
    sf.Spikes.save: {"output": "it is the first argument"},
}
SELECT = {"select": "only Python reads the tables that it chooses from"}
ADDED = {
    None: {"progress": "the program draws on its terminal, and a notebook has none"},
    sf.read: SELECT,
    sf.analyze: SELECT,
    sf.compare: SELECT,
}
every_call = pytest.mark.parametrize("call", CALLS, ids=lambda call: call.__name__)


def flags_of(call, program):
    """Return the help of each flag by its keyword. That of a switch is empty, and any other starts with its value."""
    text = subprocess.check_output([program, CALLS[call], "--help"], text=True).partition("OPTIONS:")[2]
    return {name.replace("-", "_"): rest for name, rest in re.findall(r"^ +--([\w-]+)(?: (\S.*))?", text, re.MULTILINE)}


def keywords_of(call):
    return {name for name, p in inspect.signature(call).parameters.items() if p.kind is p.KEYWORD_ONLY}


@every_call
def test_keywords_and_flags_are_the_same(call, program):
    flags, parameters = flags_of(call, program).keys(), inspect.signature(call).parameters.keys()
    assert flags - parameters == (LEFT_OUT[None] | LEFT_OUT.get(call, {})).keys()
    added = {} if call is sf.Spikes.save else ADDED[None] | ADDED.get(call, {})
    assert keywords_of(call) - flags == added.keys()


@every_call
def test_types_fit_the_flags(call, program):
    flags, types = flags_of(call, program), typing.get_type_hints(call)
    for name in keywords_of(call) & flags.keys():
        assert (types[name] is bool) == (flags[name] == ""), name
        listed = re.match(r"(\S+\|\S+)|NAME .*?NAME: ([^(]+)", flags[name])
        choices = set(re.findall(r"[\w-]+", listed[1] or listed[2])) if listed else set()
        literals = [kind for kind in typing.get_args(types[name]) if typing.get_origin(kind) is typing.Literal]
        assert {value for kind in literals for value in typing.get_args(kind)} == choices, name


@every_call
def test_help_describes_each_keyword(call):
    described = re.findall(r"^    (\w+): \S.*\.$", call.__doc__.partition("Keyword Args:")[2], re.MULTILINE)
    assert set(described) | {"model"} == keywords_of(call) | {"model"}


@every_call
def test_a_type_checker_sees_the_same_keywords(call):
    (unpacked,) = re.findall(r"\*\*keywords: Unpack\[(\w+)\]", inspect.getsource(call))
    assert getattr(_keywords, unpacked).__optional_keys__ | {"model"} == keywords_of(call) | {"model"}


def test_a_notebook_completes_keywords():
    found = jedi.Interpreter("sf.validate('glm-exp', r", [{"sf": sf}]).complete()
    assert {"realizations=", "rate_tolerance="} <= {completion.name for completion in found}


def test_the_programs_own_spellings_work_too():
    spelled = {"set": ["N_E=160", "N_I=40"], "o": "run.arrow", "json": True, "seed": "3", "sample": None}
    spikes = sf.simulate("glm-exp", duration="1s", **spelled)
    assert_same(sf.read("run.arrow", force=True), sf.simulate("glm-exp", set=SMALL, duration="1 s", seed=3))
    assert sf.compare(spikes, **{"rate-tolerance": "2%"}).tolerances.rate == 0.02
    assert sf.read(spikes, set=None) is spikes
    assert list(Path().iterdir()) == [Path("run.arrow")]
