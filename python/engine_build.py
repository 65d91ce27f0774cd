"""Builds the engine that the package carries, and says which platforms a build runs on. It serves setup.py."""

import os
import platform
import re
import shutil
import subprocess
import sys
import sysconfig
import tempfile
from pathlib import Path

HERE = Path(__file__).resolve().parent

# An sdist holds the engine's sources in this folder. In the repository they are around this one.
SDIST_FOLDER = "engine"
ROOT = HERE / SDIST_FOLDER if (HERE / SDIST_FOLDER).is_dir() else HERE.parent
SOURCES = [
    "src", "examples", ".editorconfig", "Directory.Build.props", "Directory.Build.targets", "Directory.Packages.props",
    "global.json", "LICENSE", "NOTICES.txt", "README.md",
]

# A wheel's tag for each of .NET's runtime identifiers. The .NET 10 runtime is built for macOS 12.
_TAGS = {
    "linux-x64": "manylinux_{glibc}_x86_64",
    "linux-arm64": "manylinux_{glibc}_aarch64",
    "osx-arm64": "macosx_12_0_arm64",
    "osx-x64": "macosx_12_0_x86_64",
    "win-x64": "win_amd64",
    "win-arm64": "win_arm64",
}

# The minor version of the oldest glibc that .NET 10 runs on. An editable install is tagged before its engine is built.
_OLDEST_GLIBC = 27

_RUNTIME_FILES = {"linux": "libcoreclr.so", "osx": "libcoreclr.dylib", "win": "coreclr.dll"}


def runtime() -> str:
    """The platform to build for: QUIETFIELD_RUNTIME, or that of this Python."""
    system = {"darwin": "osx", "win32": "win"}.get(sys.platform, sys.platform)

    # On Windows, platform.machine() gives the processor even where Python is emulated.
    machine = sysconfig.get_platform().removeprefix("win-") if system == "win" else platform.machine()
    processor = {"x86_64": "x64", "amd64": "x64", "aarch64": "arm64"}.get(machine, machine)
    name = os.environ.get("QUIETFIELD_RUNTIME") or f"{system}-{processor}"
    if name not in _TAGS:
        raise SystemExit(f"quietfield cannot be built for {name}. It can be for {', '.join(_TAGS)}.")
    return name


def wheel_tag(folder: Path) -> str:
    """The tag of a built engine. On Linux, that is the newest glibc from which its libraries take a symbol."""
    contents = (file.read_bytes() for file in folder.rglob("*.so"))
    minors = [int(minor) for content in contents for minor in re.findall(rb"GLIBC_2\.(\d+)", content)]
    return _TAGS[runtime()].format(glibc=f"2_{max(minors, default=_OLDEST_GLIBC)}")


def fill(folder: Path) -> None:
    """Puts the engine in a folder, in place of what is there."""
    given = os.environ.get("QUIETFIELD_LIBRARY")
    if given and not _is_library(Path(given)):
        raise SystemExit(f"QUIETFIELD_LIBRARY is {given}, which has no library for {runtime()}. Give a full path.")
    if given and Path(given).resolve() == folder:
        return
    shutil.rmtree(folder, ignore_errors=True)
    if given:
        # The package has a command of its own, and loads no library for C.
        shutil.copytree(given, folder, ignore=shutil.ignore_patterns("quietfield", "quietfield.dll", "quietfield.lib"))
    else:
        _compile(folder)
    shutil.copy(HERE / "LICENSE", folder)


def _is_library(folder: Path) -> bool:
    system = runtime().partition("-")[0]
    is_native = system == "linux" and (folder / "libquietfield.so").is_file()
    return is_native or (folder / "runtime" / _RUNTIME_FILES[system]).is_file()


def _compile(folder: Path) -> None:
    # Beside global.json, dotnet --version fails unless there is an SDK that it allows.
    if not shutil.which("dotnet") or subprocess.run(["dotnet", "--version"], cwd=ROOT, capture_output=True).returncode:
        raise SystemExit(
            "Building quietfield needs the .NET 10 SDK on the PATH; running it does not. Install that from "
            "https://dotnet.microsoft.com/download, or install a built wheel."
        )
    project = ROOT / "src" / "QuietField.Native"
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
        if os.environ.get("QUIETFIELD_ALL_LEVELS") == "1":
            command = ["sh", str(project / "build.sh"), str(folder)]
        else:
            command = ["dotnet", "publish", str(project), "-c", "Release", "-r", runtime(), "-o", str(folder)]
            command += ["-p:Hosted=true", "-p:RunAnalyzers=false", "--artifacts-path", scratch]
            command += ["--nologo", "--disable-build-servers"]
        if subprocess.run(command, cwd=ROOT).returncode:
            raise SystemExit("QuietField's engine could not be compiled. The compiler's messages are above.")
