"""`python -m spikefield`: the program's commands, with a `convert` that also knows SONATA and NWB."""

import json
import os
import subprocess
import sys
import warnings
from pathlib import Path
from typing import Any

from ._commands import read
from ._errors import InputError, SpikefieldError
from ._hdf5 import is_hdf5, is_ours
from ._program import EXIT_BAD_INPUT, program
from ._spikefile import read_header

USAGE = """\
usage: python -m spikefield convert IN... -o OUT [FLAGS]

Converts spikes. IN may be SONATA, NWB, or any file that `spikefield convert` reads. The extension of OUT names its
format: .arrow, .h5 (SONATA), .nwb, or any other that `spikefield convert` writes. Without -o, the last name is OUT.
The flags are those of `spikefield convert --help`.

Example:
  python -m spikefield convert spikes.h5 -o spikes.arrow --window 0s:3s
"""
_SWITCHES = ("compress", "force", "json")


def main(words: list[str]) -> int:
    try:
        if words[:1] != ["convert"]:
            return _become_program(words)
        if {"-h", "--help"} & set(words):
            print(USAGE, end="")
            return 0
        with warnings.catch_warnings():
            warnings.simplefilter("always")
            warnings.showwarning = lambda message, *_: print("note:", message, file=sys.stderr)
            convert(*_parse(words[1:]))
    except SpikefieldError as error:
        for line in str(error).splitlines():
            print("spikefield:", line, file=sys.stderr)
        return EXIT_BAD_INPUT if isinstance(error, InputError) else 1
    except KeyboardInterrupt:
        print("spikefield: interrupted", file=sys.stderr)
        return 1
    return 0


def _become_program(words: list[str]) -> int:
    if sys.platform == "win32":
        return subprocess.call([program(), *words])
    os.execvp(program(), [program(), *words])


def _parse(words: list[str]) -> tuple[list[str], dict[str, Any]]:
    """Separate the files from the flags, which the program checks."""
    files: list[str] = []
    flags: dict[str, Any] = {}
    rest = iter(words)
    for word in rest:
        name, equals, value = word.lstrip("-").partition("=")
        if word == "--":
            files += rest
        elif not word.startswith("-"):
            files.append(word)
        elif name in _SWITCHES:
            flags[name] = value != "false"
        elif not equals and not (value := next(rest, "")):
            raise InputError(f"{word} needs a value")
        elif name == "set":
            flags.setdefault(name, []).append(value)
        else:
            flags["output" if name == "o" else name.replace("-", "_")] = value
    return files, flags


def convert(files: list[str], flags: dict[str, Any]) -> None:
    compress, force, as_json = (flags.pop(name, False) for name in _SWITCHES)
    named = "output" in flags
    if len(files) < (1 if named else 2):
        raise InputError("convert needs one or more spike files, and -o with the name of the new one")
    output = Path(flags.pop("output") if named else files.pop())
    for file in map(Path, files) if output.exists() else []:
        if file.exists() and file.samefile(output):
            raise InputError(f"{output} is both an input and the output: give the new file another name")
        if file.suffix.lower() == output.suffix.lower() and not named and not force:
            raise InputError(f"{output} exists and looks like one more input: name the new file with -o")
    guarded = not named and not force
    if guarded and is_hdf5(output) and not is_ours(output):
        raise InputError(f"{output} exists and looks like one more input: name the new file with -o")
    # The program guards the other formats. It reads an Arrow file here, and would take any other for one more input.
    guarded = guarded and read_header(output) is None
    spikes = read(files if len(files) > 1 else files[0], **flags)
    forced: dict[str, Any] = {"force": force} if force or guarded else {}
    spikes.save(output, compress=compress, **forced)
    neurons, (start, end) = sum(spikes.populations.values()), spikes.window_s
    if as_json:
        print(
            json.dumps({"file": str(output), "spikes": len(spikes), "neurons": neurons, "start_s": start, "end_s": end})
        )
    else:
        print(f"{output}: {len(spikes):,} spikes of {neurons:,} neurons, from {start:.9g} s to {end:.9g} s")


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
