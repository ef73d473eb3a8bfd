"""Standard output and error that may be closed, full, or in a narrow encoding."""

import errno
import io
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stderr, redirect_stdout, suppress
from typing import Any, TextIO

# The reader has gone, as after `| head`. Windows reports that as an invalid argument.
_NO_READER = (errno.EPIPE, errno.EINVAL)


class _Guarded:
    """A text stream that notes a failed write and goes on, so that files still get written."""

    def __init__(self, stream: TextIO | None) -> None:
        self._stream = io.StringIO() if stream is None else stream  # None if closed at the start
        self.failure: OSError | None = None

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    def write(self, text: str) -> int:
        try:
            # An unbuffered stream notices that a write was cut short only at the next one.
            self._stream.write(text[:-1])
            self._stream.write(text[-1:])
            self._stream.flush()
        except OSError as error:
            self._give_up(error)
        return len(text)

    def flush(self) -> None:
        self.write("")

    def _give_up(self, error: OSError) -> None:
        self.failure = error
        # Python flushes the stream once more at its exit, and would complain of what is left.
        with suppress(OSError), open(os.devnull, "wb") as nowhere:
            os.dup2(nowhere.fileno(), self._stream.fileno())
        self._stream = io.StringIO()


def print_data(text: str) -> None:
    """Print a table for a program to read: in UTF-8, since no code page can hold every name."""
    if hasattr(sys.stdout, "reconfigure") and not sys.stdout.isatty():
        sys.stdout.reconfigure(encoding="utf-8", errors="backslashreplace", newline="\n")
    print(text, end="")


@contextmanager
def guarded_streams() -> Iterator[None]:
    """End with a message and status 2 if output was lost, unless nobody was reading it."""
    # Redirected output may have a narrow encoding, and a file's text can hold any character.
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    output: Any = _Guarded(sys.stdout)
    messages: Any = _Guarded(sys.stderr)
    with redirect_stdout(output), redirect_stderr(messages):
        try:
            yield
        except SystemExit:  # which is how every command ends
            if output.failure is None or output.failure.errno in _NO_READER:
                raise
            cause = output.failure.strerror
            print(f"Error: Cannot write to standard output: {cause}.", file=messages)
            sys.exit(2)
