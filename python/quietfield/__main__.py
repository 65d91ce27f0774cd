"""The quietfield command."""

import signal
import sys

from ._errors import InputError, QuietFieldError
from ._library import library
from ._text import c_texts

_BAD_INPUT = 2
_FAILURE = 1


def main() -> int:
    """Runs the command on this process's arguments, and gives its exit code."""
    # The command handles Ctrl-C itself, and leaves a second one to the default handler, which ends the process.
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, signal.SIG_DFL)
    try:
        arguments = c_texts(sys.argv[1:], "An argument")
        again = c_texts([sys.executable, "-m", "quietfield"], "The path of Python")
        return int(library().qf_main(arguments, len(arguments), again, len(again)))
    except QuietFieldError as failure:
        print(f"error: {failure}", file=sys.stderr)
        return _BAD_INPUT if isinstance(failure, InputError) else _FAILURE


if __name__ == "__main__":
    sys.exit(main())
