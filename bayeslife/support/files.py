"""Writing files whole or not at all."""

import os
import secrets
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from bayeslife.errors import InputError, quoted

PathLike = str | os.PathLike[str]


def _beside(path: Any) -> tuple[Path, Path]:
    """Return the real target, and a new empty file in its folder."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"A file's path is needed, not {quoted(path)}.")
    try:
        target = Path(path).expanduser().resolve()
        if target.exists() and not (target.is_file() and os.access(target, os.W_OK)):
            raise InputError(f"Cannot write {quoted(str(path))}: it is not a writable file.")
        scratch = target.with_name(f".bayeslife-{secrets.token_hex(6)}{target.suffix}")
        scratch.touch(exist_ok=False)
    except InputError:
        raise
    except (OSError, ValueError) as error:
        raise _cannot_write(path, error) from error
    return target, scratch


def _cannot_write(path: Any, error: Exception) -> InputError:
    return InputError(
        f"Cannot write {quoted(str(path))}: {getattr(error, 'strerror', error) or error}."
    )


def require_writable(path: Any) -> None:
    """Refuse a path now, rather than after the work whose result it is to hold."""
    _beside(path)[1].unlink()


@contextmanager
def replacing(path: Any) -> Iterator[Path]:
    """Yield a scratch file that takes the place of `path` only if the block succeeds."""
    target, scratch = _beside(path)
    try:
        yield scratch
        with scratch.open("r+b") as file:
            os.fsync(file.fileno())
        if target.exists():
            scratch.chmod(target.stat().st_mode)
        scratch.replace(target)
    except OSError as error:
        raise _cannot_write(path, error) from error
    finally:
        scratch.unlink(missing_ok=True)


def write_text(path: Any, text: str) -> None:
    with replacing(path) as scratch:
        scratch.write_text(text, encoding="utf-8")


def read_toml(path: str) -> dict[str, Any]:
    import tomllib

    try:
        return tomllib.loads(Path(path).read_text(encoding="utf-8-sig"))
    except OSError as error:
        raise InputError(f"Cannot read {quoted(path)}: {error.strerror}.") from error
    except (ValueError, RecursionError) as error:
        raise InputError(f"{quoted(path)} is not valid TOML in UTF-8: {error}") from error
