"""Builds the Go program, and puts it in the wheel as the command `spikefield`.

GOOS and GOARCH choose the platform, as they do for Go. SPIKEFIELD_PREBUILT may name a folder that holds
the program for that platform and THIRD-PARTY-LICENSES.txt; .ci/release uses it.
"""

import os
import shutil
import subprocess
import sysconfig
import tempfile
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface

# The program is linked statically, so it runs with any C library. Go 1.26 needs macOS 12.
PLATFORM_TAGS = {
    ("linux", "amd64"): "manylinux_2_17_x86_64.musllinux_1_1_x86_64",
    ("linux", "arm64"): "manylinux_2_17_aarch64.musllinux_1_1_aarch64",
    ("darwin", "amd64"): "macosx_12_0_x86_64",
    ("darwin", "arm64"): "macosx_12_0_arm64",
    ("windows", "amd64"): "win_amd64",
    ("windows", "arm64"): "win_arm64",
}
NO_GO = (
    "Building spikefield needs Go 1.26 or later on the PATH, and there is none. "
    "Install it from https://go.dev/dl/, or install a wheel of spikefield, which needs no Go."
)


class ProgramHook(BuildHookInterface):  # type: ignore[type-arg]
    """Hatchling calls initialize before it packs a wheel, and finalize afterwards."""

    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        go = shutil.which("go")
        if go is None:
            raise SystemExit(NO_GO)
        system, processor = subprocess.check_output([go, "env", "GOOS", "GOARCH"], text=True).split()
        name = "spikefield.exe" if system == "windows" else "spikefield"
        self.scratch = tempfile.TemporaryDirectory()
        if prebuilt := os.environ.get("SPIKEFIELD_PREBUILT"):
            program, licences = Path(prebuilt, name), Path(prebuilt, "THIRD-PARTY-LICENSES.txt")
            build_data["extra_metadata"][str(licences)] = licences.name
        else:
            program = Path(self.scratch.name, name)
            command = [go, "build", "-trimpath", "-buildvcs=false", "-ldflags=-s -w", "-o", str(program)]
            subprocess.run(
                [*command, "./cmd/spikefield"], cwd=self.root, env=os.environ | {"CGO_ENABLED": "0"}, check=True
            )
        this_platform = sysconfig.get_platform().replace("-", "_").replace(".", "_")
        build_data["shared_scripts"][str(program)] = name
        build_data["pure_python"] = False
        build_data["tag"] = "py3-none-" + PLATFORM_TAGS.get((system, processor), this_platform)

    def finalize(self, version: str, build_data: dict[str, Any], artifact_path: str) -> None:
        self.scratch.cleanup()
