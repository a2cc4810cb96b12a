"""Workbooks: their limits, and which sheet to read."""

import shutil
import subprocess
import sys
import tempfile
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO, Any, BinaryIO, cast

from overhaul.core.errors import InputError, examples
from overhaul.intake import workbook_process
from overhaul.intake.cells import code_of
from overhaul.intake.sheet import HEAD, Grid, Rows, Score, Sheet, best_header, grid_of

LARGEST_UNPACKED = 2**30

_ZIP, _OLD_EXCEL = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_UNREADABLE = (
    f"cannot be read as a workbook: it is damaged, has a password, or spans more than {workbook_process.MOST_CELLS:,} "
    "cells, empty ones included. Save the table as CSV, or name one `sheet`"
)


def is_workbook(source: BinaryIO) -> bool:
    source.seek(0)
    return source.read(4) in (_ZIP, _OLD_EXCEL)


@contextmanager
def read_workbook(source: BinaryIO, given: str | None, kept: str | None, score: Score) -> Iterator[Sheet]:
    """The sheet named `given`, else the one named `kept`, else the visible one with the best header."""
    _check_unpacked_size(source)
    with _reader(source) as (requests, answers):

        def answer(*request: Any) -> Any:
            try:
                for message in request:
                    workbook_process.send(requests, message)
                return workbook_process.receive(answers)
            except (EOFError, BrokenPipeError):
                raise InputError("file", _UNREADABLE) from None

        def chunks() -> Iterator[tuple[Grid, float]]:
            chunk = answer(name)
            while chunk is not None:
                yield grid_of(chunk[0]), chunk[1]
                chunk = answer()

        heads = answer(_candidates(answer(), given, kept))
        name = _chosen(heads, score)
        yield Sheet(heads[name], chunks(), "")


def _check_unpacked_size(source: BinaryIO) -> None:
    """Every part is unpacked once, because an archive can understate their sizes."""
    source.seek(0)
    if source.read(4) != _ZIP:
        return
    try:
        with zipfile.ZipFile(source) as archive:
            size = sum(part.file_size for part in archive.infolist())
            packed = {part.compress_type for part in archive.infolist()} <= {zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED}
            sound = size > LARGEST_UNPACKED or (packed and archive.testzip() is None)
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, ValueError, OSError, OverflowError):
        sound = False
    if not sound:
        raise InputError("file", _UNREADABLE)
    if size > LARGEST_UNPACKED:
        message = (
            f"unpacks to {size / 2**20:,.0f} MB, and the limit is {LARGEST_UNPACKED // 2**20:,} MB; save it as CSV"
        )
        raise InputError("file", message)


@contextmanager
def _reader(source: BinaryIO) -> Iterator[tuple[IO[bytes], IO[bytes]]]:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "workbook")
        source.seek(0)
        with path.open("wb") as copy:
            shutil.copyfileobj(source, copy)
        command = [sys.executable, "-P", workbook_process.__file__, str(path), str(HEAD)]
        pipe = subprocess.PIPE
        with subprocess.Popen(command, stdin=pipe, stdout=pipe, stderr=subprocess.DEVNULL) as process:
            requests, answers = cast(IO[bytes], process.stdin), cast(IO[bytes], process.stdout)
            try:
                yield requests, answers
            finally:
                process.kill()
                with suppress(BrokenPipeError):
                    requests.close()


def _candidates(visible: dict[str, bool], given: str | None, kept: str | None) -> list[str]:
    wanted = given or kept
    if named := [name for name in visible if wanted and code_of(name) == code_of(wanted)]:
        return named
    if given or not any(visible.values()):
        raise InputError(
            "sheet", f"must name a sheet of the workbook, which has {examples(list(visible), 20) or 'none'}"
        )
    return [name for name in visible if visible[name]]


def _chosen(heads: dict[str, Rows], score: Score) -> str:
    scores = {name: best_header(head, score)[0][0] for name, head in heads.items()}
    best = [name for name in scores if scores[name] == max(scores.values())]
    if len(best) > 1 and scores[best[0]]:
        raise InputError("sheet", f"the sheets {examples(best, 20)} all look like the table; name one at a time")
    return best[0]
