"""Opens model files, and hands their bytes to the core's readers."""

import codecs
import os
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from io import BufferedIOBase
from typing import Any

from . import _core
from ._nonlinear_program import NonlinearProgram
from ._quadratic_program import QuadraticProgram
from ._support import warn

_CHUNK = 1 << 20
_WIDE_ENCODINGS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_OTHER_ARCHIVES = {b"BZh": "bzip2", b"\xfd7zXZ": "xz", b"PK\x03\x04": "zip"}


def read_mps(path: str | os.PathLike[str], *, relax: bool = False) -> QuadraticProgram:
    """Read an MPS or QPS file, in fixed or free format, gzipped or not.

    Parameters
    ----------
    path
        The file, gzipped or not.
    relax
        True to take integer variables for continuous ones. Otherwise a file with any is refused.

    Returns
    -------
    QuadraticProgram
        For ``solve``.

    Raises
    ------
    ValueError
        If the file is malformed, with the place and the cause.
    """
    return _read_program(_core.read_mps, path, relax)


def read_lp(path: str | os.PathLike[str], *, relax: bool = False) -> QuadraticProgram:
    """Read a linear or quadratic program in CPLEX's LP format, gzipped or not.

    Parameters
    ----------
    path
        The file, gzipped or not.
    relax
        True to take integer variables for continuous ones. Otherwise a file with any is refused.

    Returns
    -------
    QuadraticProgram
        For ``solve``.

    Raises
    ------
    ValueError
        If the file is malformed, with the place and the cause.
    """
    return _read_program(_core.read_lp, path, relax)


def _read_program(
    read: Callable[..., Any], path: str | os.PathLike[str], relax: bool
) -> QuadraticProgram:
    with _opened(path) as chunks:
        fields, warnings = read(chunks, _name_of(path), bool(relax))
    for message in warnings:
        warn(message)
    return QuadraticProgram(**fields)


def read_nl(path: str | os.PathLike[str], *, relax: bool = False) -> NonlinearProgram:
    """Read the file that AMPL, Pyomo or JuMP writes for a solver: text or binary, gzipped or not.

    Parameters
    ----------
    path
        The file. Names come from the .row and .col files beside it, if there are any.
    relax
        True to take integer variables for continuous ones. Otherwise a file with any is refused.

    Returns
    -------
    object
        A problem for ``solve`` or ``Solver``.

    Raises
    ------
    ValueError
        If the file is malformed, with the place and the cause. Also if it has complementarity
        constraints or imported functions.
    """
    stub = os.fsdecode(path).removesuffix(".gz").removesuffix(".nl")
    with ExitStack() as stack:
        rows, columns = (
            stack.enter_context(_opened(names)) if os.path.isfile(names) else None
            for names in (stub + ".row", stub + ".col")
        )
        with _opened(path) as chunks:
            fields, warnings = _core.read_nl(chunks, _name_of(path), bool(relax), rows, columns)
    for message in warnings:
        warn(message)
    return NonlinearProgram(**fields)


def _name_of(path: str | os.PathLike[str]) -> str:
    return os.fsdecode(path).encode(errors="replace").decode()


@contextmanager
def _opened(path: str | os.PathLike[str]) -> Iterator[Iterator[bytes]]:
    import gzip
    import zlib

    name = _name_of(path)
    with open(path, "rb") as file:
        stream = gzip.GzipFile(fileobj=file) if file.peek(2).startswith(b"\x1f\x8b") else file
        chunks = _Chunks(stream)

        @contextmanager
        def naming_the_file() -> Iterator[None]:
            try:
                yield
            except (EOFError, gzip.BadGzipFile, zlib.error) as error:
                cause = f"the gzip data is damaged: {error}"
                raise ValueError(f"{name}, {chunks.place}: {cause}") from None
            except _UnreadableError as error:
                raise ValueError(f"{name}, {chunks.place}: {error}") from None

        def read() -> Iterator[bytes]:
            with naming_the_file():
                yield from chunks

        yield read()
        with naming_the_file():
            stream.read(_CHUNK)  # reaches the checksum at the end of a gzip file


class _UnreadableError(Exception):
    pass


class _Chunks:
    """The text in pieces, with UTF-16 and UTF-32 turned into UTF-8."""

    def __init__(self, stream: BufferedIOBase) -> None:
        self._stream = stream
        self._lines = 0

    @property
    def place(self) -> str:
        return f"line {self._lines + 1} or later"

    def __iter__(self) -> Iterator[bytes]:
        chunk = self._stream.read(_CHUNK)
        for start, archive in _OTHER_ARCHIVES.items():
            if chunk.startswith(start):
                raise _UnreadableError(f"this is a {archive} archive; unpack it, or use gzip")
        encoding = _wide_encoding(chunk)
        decoder = codecs.getincrementaldecoder(encoding)() if encoding else None
        while chunk:
            try:
                text = decoder.decode(chunk).encode() if decoder else chunk
            except UnicodeError as error:
                raise _UnreadableError(f"the text is not valid {encoding}: {error}") from None
            yield text
            self._lines += text.count(b"\n")
            chunk = self._stream.read(_CHUNK)


def _wide_encoding(start: bytes) -> str | None:
    for mark, encoding in _WIDE_ENCODINGS.items():
        if start.startswith(mark):
            return encoding
    # Without a byte order mark, UTF-16 shows in the zero bytes of the first two ASCII letters.
    zeros = "".join("0" if byte else "1" for byte in start[:4])
    return {"0101": "utf-16-le", "1010": "utf-16-be"}.get(zeros)
