"""Puts libquietfield into the package, and tags the wheel for its platform.

QUIETFIELD_LIBRARY names a folder that src/QuietField.Native/build.sh has filled. Without it, that script is run for the
baseline and this processor's widest vectors, or for every width if QUIETFIELD_ALL_LEVELS is 1.
"""

import os
import runpy
import shutil
import subprocess
from pathlib import Path
from xml.etree import ElementTree

from setuptools import Distribution, setup
from setuptools.command.build_py import build_py

try:
    from setuptools.command.bdist_wheel import bdist_wheel
except ImportError:  # Before setuptools 70.1.
    from wheel.bdist_wheel import bdist_wheel

HERE = Path(__file__).resolve().parent
ROOT = HERE.parent


def version() -> str:
    properties = ROOT / "Directory.Build.props"
    if not properties.is_file():
        raise SystemExit("quietfield is built from its whole repository, and this is only the folder python.")
    return ElementTree.parse(properties).findtext(".//Version", "")


def require_compilers() -> None:
    # In the repository, dotnet --version fails unless there is an SDK that global.json allows.
    has_sdk = shutil.which("dotnet") and not subprocess.run(
        ["dotnet", "--version"], cwd=ROOT, capture_output=True
    ).returncode
    needs = {"the .NET 10 SDK": has_sdk, "a C compiler": shutil.which("clang") or shutil.which("gcc")}
    missing = " and ".join(name for name, is_there in needs.items() if not is_there)
    if missing:
        raise SystemExit(
            f"Building quietfield needs {missing} on the PATH; running it does not. Install what is missing, or a "
            "built wheel, or set QUIETFIELD_LIBRARY to a folder with a built libquietfield.so."
        )


def compile_library(folder: Path) -> None:
    require_compilers()
    command = ["sh", str(ROOT / "src/QuietField.Native/build.sh"), str(folder)]
    if os.environ.get("QUIETFIELD_ALL_LEVELS") != "1":
        levels = runpy.run_path(str(HERE / "quietfield/_processor.py"))["supported_levels"]()
        # No argument would mean every level, while a blank one lists none.
        command.append(levels[0] if levels else " ")
    if subprocess.run(command, cwd=ROOT).returncode:
        raise SystemExit("libquietfield could not be compiled. The compiler's messages are above.")


class BuildWithLibrary(build_py):
    def run(self) -> None:
        super().run()
        target = Path(HERE if self.editable_mode else self.build_lib, "quietfield", "native").resolve()
        given = os.environ.get("QUIETFIELD_LIBRARY")
        if given and not Path(given, "libquietfield.so").is_file():
            raise SystemExit(f"QUIETFIELD_LIBRARY is {given}, which has no libquietfield.so. Give a full path.")
        if given and Path(given).resolve() == target:
            return
        shutil.rmtree(target, ignore_errors=True)
        if given:
            shutil.copytree(given, target)
        else:
            compile_library(target)
        shutil.copy(ROOT / "LICENSE", target)


class PlatformDistribution(Distribution):
    def has_ext_modules(self) -> bool:
        return True


class WheelForAnyPython(bdist_wheel):
    def get_tag(self) -> tuple[str, str, str]:
        return "py3", "none", super().get_tag()[2]


setup(
    version=version(),
    distclass=PlatformDistribution,
    cmdclass={"build_py": BuildWithLibrary, "bdist_wheel": WheelForAnyPython},
)
