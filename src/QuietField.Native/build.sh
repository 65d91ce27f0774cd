#!/bin/sh
# Builds libquietfield into a folder: build.sh FOLDER [LEVEL...]. It needs the .NET SDK and a C compiler.
#
# Code that is compiled ahead of time has a fixed width of vectors. So on x86-64 there is a build for any processor, and
# one for each LEVEL, by default x86-64-v3 (AVX2) and x86-64-v4 (AVX-512). Those go under glibc-hwcaps, where the
# system's loader finds the best that the processor can run.
set -eu
[ $# -ge 1 ] || { echo "usage: $0 FOLDER [LEVEL...]" >&2; exit 2; }
here=$(cd "$(dirname "$0")" && pwd)
mkdir -p "$1"
out=$(cd "$1" && pwd)
shift

case "$(uname -s)-$(uname -m)" in
  Linux-x86_64) runtime=linux-x64 levels="${*:-x86-64-v3 x86-64-v4}" ;;
  Linux-aarch64) runtime=linux-arm64 levels= ;;
  Darwin-arm64) exec sh "$here/Hosted/build.sh" "$out" osx-arm64 ;;
  Darwin-x86_64) exec sh "$here/Hosted/build.sh" "$out" osx-x64 ;;
  *) echo "This script is for Linux and macOS. docs/install.md has the command for $(uname -sm)." >&2; exit 1 ;;
esac

# Compiles for one instruction set, or for the baseline if none is named, and leaves the files in $built.
compile() {
  built="$here/../../artifacts/native/${1:-baseline}"
  dotnet publish "$here" -c Release -r "$runtime" -o "$built" --nologo -v quiet --disable-build-servers \
    -p:RunAnalyzers=false -p:Standalone=false -p:IlcInstructionSet="${1:-}"
}

compile
cp "$built"/*.so "$built"/*.txt "$here/quietfield.h" "$out"
for level in $levels; do
  compile "$level"
  mkdir -p "$out/glibc-hwcaps/$level"
  cp "$built/libquietfield.so" "$out/glibc-hwcaps/$level"
done
