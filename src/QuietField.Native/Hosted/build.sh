#!/bin/sh
# Builds the library on a hosted runtime, for any system: build.sh FOLDER RUNTIME [-p:NAME=VALUE...].
# It needs the .NET SDK. Where there is a C compiler for that system, quietfield.c becomes a shared library too.
set -eu
[ $# -ge 2 ] || { echo "usage: $0 FOLDER RUNTIME [-p:NAME=VALUE...]" >&2; exit 2; }
here=$(cd "$(dirname "$0")" && pwd)
mkdir -p "$1"
out=$(cd "$1" && pwd)
runtime=$2
shift 2

dotnet publish "$here/.." -c Release -r "$runtime" -o "$out" --nologo -v quiet \
  -p:Hosted=true -p:RunAnalyzers=false "$@"

cd "$out"
case "$runtime on $(uname -sm)" in
  "win-x64 on "*)
    set -- x86_64-w64-mingw32-gcc -static -o quietfield.dll -Wl,--out-implib,quietfield.lib ;;
  "osx-arm64 on Darwin arm64" | "osx-x64 on Darwin x86_64")
    set -- cc -o libquietfield.dylib -install_name @rpath/libquietfield.dylib ;;
  "linux-x64 on Linux x86_64" | "linux-arm64 on Linux aarch64")
    set -- cc -fPIC -o libquietfield.so -Wl,-soname,libquietfield.so -pthread ;;
  *)
    set -- "" ;;
esac
if command -v "$1" >/dev/null; then
  "$@" -shared -O2 -Wall -Wextra quietfield.c
else
  echo "There is no C compiler for $runtime here. To call the library from C, compile quietfield.c there." >&2
fi
