"""Checks that each wheel holds what its tag promises, with every licence: wheel_contents.py WHEEL..."""

import re
import struct
import subprocess
import sys
import tempfile
from pathlib import Path
from zipfile import ZipFile

# The Python Package Index's default limit on a file.
MOST_BYTES = 100_000_000

LICENCES = [
    "LICENSE", "NOTICES.txt", "dotnet-LICENSE.txt", "dotnet-NOTICES.txt", "Skia-LICENSE.txt", "Skia-NOTICES.txt",
    "LiberationSans-LICENSE.txt",
]

# Assemblies of our own, and those that the runtime's and Skia's licences cover.
COVERED = re.compile(r"QuietField|libquietfield|System|Microsoft|mscorlib|netstandard|WindowsBase|SkiaSharp|HarfBuzz")

# What a manylinux wheel may take from the system, of those that it might.
SYSTEM_LIBRARIES = re.compile(r"(libc|libm|libdl|librt|libpthread|libgcc_s|libstdc\+\+|libz|ld-linux[\w-]*)\.so")

# From <mach-o/fat.h>, <mach-o/loader.h> and <mach/machine.h>.
FAT_MAGIC, ARM64 = 0xCAFEBABE, 0x0100000C
LC_CODE_SIGNATURE, LC_BUILD_VERSION = 0x1D, 0x32

# From the PE format's header.
PE_POINTER, AMD64 = 0x3C, 0x8664


def check_linux(native: Path, tag: str) -> None:
    promised = int(tag.split("_")[2])
    assert (native / "libquietfield.so").is_file() and any(native.glob("glibc-hwcaps/*/libquietfield.so"))
    for file in native.rglob("*.so"):
        headers = subprocess.run(["objdump", "-p", file], check=True, capture_output=True, text=True).stdout
        assert all(SYSTEM_LIBRARIES.match(name) for name in re.findall(r"NEEDED +(\S+)", headers)), file
        assert max(map(int, re.findall(r"GLIBC_2\.(\d+)", headers))) <= promised, file


def check_windows(native: Path, tag: str) -> None:
    for name in ("coreclr", "clrjit", "libSkiaSharp", "libHarfBuzzSharp"):
        content = (native / "runtime" / f"{name}.dll").read_bytes()
        (header,) = struct.unpack_from("<I", content, PE_POINTER)
        assert struct.unpack_from("<4sH", content, header) == (b"PE\0\0", AMD64), name
    check_assemblies(native)


def check_macos(native: Path, tag: str) -> None:
    """Each library must be for Arm, and signed, or macOS will not load it."""
    promised = tuple(map(int, tag.split("_")[1:3]))
    files = sorted(native.rglob("*.dylib"))
    needed = {"libcoreclr", "libclrjit", "libSystem.Native", "libSkiaSharp", "libHarfBuzzSharp"}
    assert needed <= {file.stem for file in files} and not any(native.rglob("*.so"))
    for file in files:
        commands = load_commands(arm_slice(file.read_bytes()))
        _, minor, major = struct.unpack_from("<BBH", commands[LC_BUILD_VERSION], 12)
        assert LC_CODE_SIGNATURE in commands and (major, minor) <= promised, (file, major, minor)
    check_assemblies(native)
    foreign = [file.name for file in native.glob("runtime/*.dll") if not COVERED.match(file.name)]
    notices = (native / "NOTICES.txt").read_text(encoding="utf-8")
    assert foreign and all(name.removesuffix(".dll") in notices for name in foreign), foreign


def arm_slice(content: bytes) -> bytes:
    magic, count = struct.unpack_from(">II", content)
    if magic != FAT_MAGIC:
        return content
    slices = [struct.unpack_from(">5I", content, 8 + 20 * index) for index in range(count)]
    return next(content[start:start + size] for processor, _, start, size, _ in slices if processor == ARM64)


def load_commands(content: bytes) -> dict[int, bytes]:
    _, processor, _, _, count, *_ = header = struct.unpack_from("<8I", content)
    assert processor == ARM64
    commands, start = {}, 4 * len(header)
    for _ in range(count):
        kind, size = struct.unpack_from("<II", content, start)
        commands[kind] = content[start:start + size]
        start += size
    return commands


def check_assemblies(native: Path) -> None:
    for name in ("System.Private.CoreLib", "libquietfield", "QuietField", "QuietField.IO", "QuietField.Cli"):
        assert (native / "runtime" / f"{name}.dll").is_file(), name


def check(wheel: Path) -> None:
    tag = wheel.stem.rpartition("-")[2]
    assert wheel.stat().st_size < MOST_BYTES
    with tempfile.TemporaryDirectory() as folder, ZipFile(wheel) as archive:
        archive.extractall(folder)
        (about,) = Path(folder).glob("*.dist-info")
        assert any(about.rglob("LICENSE")) and f"Tag: py3-none-{tag}" in (about / "WHEEL").read_text()
        assert re.findall(r"^Requires-Dist: (\w+)[^;\n]*$", (about / "METADATA").read_text(), re.MULTILINE) == ["numpy"]
        native = Path(folder, "quietfield", "native")
        for name in LICENCES:
            assert (native / name).stat().st_size, name
        {"manylinux": check_linux, "win": check_windows, "macosx": check_macos}[tag.partition("_")[0]](native, tag)
    print(f"{wheel.name} is whole, at {wheel.stat().st_size / 1e6:.0f} MB.")


for name in sys.argv[1:]:
    check(Path(name))
