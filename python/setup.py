"""Puts the engine into a wheel and its sources into an sdist. docs/install.md describes the choices."""

import shutil
import sys
import tempfile
from pathlib import Path
from xml.etree import ElementTree

from setuptools import Distribution, setup
from setuptools.command.build_py import build_py
from setuptools.command.sdist import sdist

try:
    from setuptools.command.bdist_wheel import bdist_wheel
except ImportError:  # Before setuptools 70.1.
    from wheel.bdist_wheel import bdist_wheel

# A build's front end leaves this folder off the path.
sys.path.insert(0, str(Path(__file__).resolve().parent))
import engine_build  # noqa: E402
from engine_build import HERE, ROOT  # noqa: E402


def version() -> str:
    properties = ROOT / "Directory.Build.props"
    if not properties.is_file():
        raise SystemExit("quietfield is built from its whole repository, and this is only the folder python.")
    return ElementTree.parse(properties).findtext(".//Version", "")


class BuildWithEngine(build_py):
    @property
    def engine(self) -> Path:
        return Path(HERE if self.editable_mode else self.build_lib, "quietfield", "native").resolve()

    def run(self) -> None:
        super().run()
        engine_build.fill(self.engine)


class SourcesWithEngine(sdist):
    def make_release_tree(self, base_dir: str, files: list[str]) -> None:
        super().make_release_tree(base_dir, [*files, "engine_build.py"])
        target = Path(base_dir, engine_build.SDIST_FOLDER)
        target.mkdir(exist_ok=True)
        for name in engine_build.SOURCES:
            copy = shutil.copytree if (ROOT / name).is_dir() else shutil.copy
            copy(ROOT / name, target / name)


class PlatformDistribution(Distribution):
    def has_ext_modules(self) -> bool:
        return True


class WheelForAnyPython(bdist_wheel):
    def get_tag(self) -> tuple[str, str, str]:
        return "py3", "none", engine_build.wheel_tag(self.get_finalized_command("build_py").engine)


# A build leaves nothing large in the clone, and takes nothing stale from it.
with tempfile.TemporaryDirectory() as scratch:
    setup(
        version=version(),
        distclass=PlatformDistribution,
        cmdclass={"build_py": BuildWithEngine, "sdist": SourcesWithEngine, "bdist_wheel": WheelForAnyPython},
        options={"build": {"build_base": scratch}},
    )
