"""Writing files whole or not at all, and never over an input."""

import os
import secrets
import unicodedata
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any

from bayeslife.errors import InputError, quoted
from bayeslife.support.limits import TOML_TEXT
from bayeslife.support.text import printable

PathLike = str | os.PathLike[str]

_LONGEST_SHOWN = 120  # characters of a path in a message
_PATH_ERRORS = (OSError, ValueError, RuntimeError)  # the last for an unknown ~user or a link's loop


def quoted_path(path: object) -> str:
    """Show a path as it is typed, with single backslashes. A long one keeps its end."""
    text = printable(path)
    if len(text) > _LONGEST_SHOWN:
        text = "..." + text[-_LONGEST_SHOWN:]
    return f'"{text}"' if "'" in text else f"'{text}'"


def _cause(error: Exception) -> str:
    return str(getattr(error, "strerror", None) or error).rstrip(".")


def cannot_read(path: object, error: Exception) -> InputError:
    return InputError(f"Cannot read {quoted_path(path)}: {_cause(error)}.")


def cannot_write(path: object, error: Exception) -> InputError:
    message = f"Cannot write {quoted_path(path)}: {_cause(error)}."
    if isinstance(error, PermissionError):  # which is how Windows refuses a file that is in use
        message += " If it is open in another program, close it. Otherwise choose another place."
    return InputError(message)


def is_file(path: str) -> bool:
    """Tell whether a word names a file. Not every shell expands a leading ``~``."""
    return os.path.isfile(os.path.expanduser(path))


def _target(path: PathLike) -> Path:
    """Return the file that writing to `path` would replace."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"A file's path is needed, not {quoted(path)}.")
    try:
        return Path(path).expanduser().resolve()
    except _PATH_ERRORS as error:
        raise cannot_write(path, error) from error


def _folded(name: str) -> str:
    """Drop the differences between names that Windows or macOS ignores."""
    return unicodedata.normalize("NFC", name).casefold().rstrip(". ")


def _is_same_file(target: Path, other: PathLike | int) -> bool:
    """Ask the file system. Of a file that is not there yet, only the name can be compared."""
    with suppress(*_PATH_ERRORS):
        if isinstance(other, int):
            return os.path.samestat(target.stat(), os.fstat(other))
        place = Path(other).expanduser().resolve()
        if target.exists() and place.exists():
            return target.samefile(place)
        return _folded(target.name) == _folded(place.name) and target.parent.samefile(place.parent)
    return False


def require_apart(
    outputs: Iterable[PathLike | None], inputs: Iterable[PathLike | int | None]
) -> None:
    """Refuse outputs that would replace an input or each other, however they are spelled.

    An input is a path or an open file's descriptor. None stands for an option that was not given.
    """
    sources = [source for source in inputs if source is not None]
    earlier: list[Path] = []
    for output in outputs:
        if output is None:
            continue
        target = _target(output)
        if any(_is_same_file(target, source) for source in sources):
            raise InputError(
                f"{quoted_path(output)} names an input, which would be overwritten. Give the "
                "output another name."
            )
        if any(_is_same_file(target, other) for other in earlier):
            raise InputError(
                f"{quoted_path(output)} is named twice, and would be overwritten. Give each "
                "output a name of its own."
            )
        earlier.append(target)


def _beside(path: PathLike) -> tuple[Path, Path]:
    """Return the real target, and a new empty file in its folder."""
    target = _target(path)
    try:
        if target.exists():
            if not (target.is_file() and os.access(target, os.W_OK)):
                raise InputError(
                    f"Cannot write {quoted_path(path)}: it is not a writable file. Choose another "
                    "name or folder."
                )
            target.open("r+b").close()  # fails on Windows while Excel has the file open
        scratch = target.with_name(f".bayeslife-{secrets.token_hex(6)}")
        scratch.touch(exist_ok=False)
    except InputError:
        raise
    except _PATH_ERRORS as error:
        raise cannot_write(path, error) from error
    return target, scratch


def require_writable(path: Any) -> None:
    """Refuse a path now, rather than after the work whose result it is to hold."""
    _beside(path)[1].unlink()


def write_bytes(path: PathLike, content: bytes | memoryview) -> None:
    """Write a scratch file, which takes the place of `path` only once it is whole.

    Every writer makes its content in memory and comes here, because HDF5 and other libraries do
    not survive a write that fails.
    """
    target, scratch = _beside(path)
    try:
        with scratch.open("wb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        with suppress(OSError):  # there may be no old file, and some drives have no modes
            scratch.chmod(target.stat().st_mode)
        scratch.replace(target)
    except OSError as error:
        raise cannot_write(path, error) from error
    finally:
        with suppress(OSError):
            scratch.unlink()


def write_text(path: PathLike, text: str) -> None:
    """Write UTF-8, with the same line ends on every platform."""
    write_bytes(path, text.encode(errors="backslashreplace"))


def read_toml(path: str) -> dict[str, Any]:
    import tomllib

    try:
        with Path(os.path.expanduser(path)).open(encoding="utf-8-sig") as file:
            text = file.read(TOML_TEXT.most + 1)
        TOML_TEXT.check(len(text))
        return tomllib.loads(text)
    except InputError:
        raise
    except OSError as error:
        raise cannot_read(path, error) from error
    except (ValueError, RecursionError) as error:
        raise InputError(f"{quoted_path(path)} is not valid TOML in UTF-8: {error}") from error
