"""Text files: their encoding, their separator, and SAP's lists with a bar between columns."""

import codecs
import csv
import io
import re
from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from itertools import chain, islice, pairwise
from typing import BinaryIO

from overhaul.core.errors import InputError
from overhaul.intake.account import Account
from overhaul.intake.cells import UNREADABLE
from overhaul.intake.records import Problem, RefusedError
from overhaul.intake.sheet import HEAD, Grid, Rows, Score, Sheet, best_header, grid_of

LONGEST_ROW = 1_000_000  # characters

_BLOCK = 2**17
_MARKS = (
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_NOT_FOR_FILES = ("unicode-escape", "raw-unicode-escape", "utf-7", "idna", "punycode", "undefined")
_MARKUP = re.compile(r"\s*(<(!doctype|html|table|meta|head|\?xml)|MIME-Version|%PDF|[\[{]\s*[{\"])", re.IGNORECASE)

csv.field_size_limit(max(csv.field_size_limit(), LONGEST_ROW))


def encoding_of(source: BinaryIO, given: str | None, kept: str | None, account: Account) -> str:
    """A byte-order mark, else `given`, else UTF-8 if the file is that, else `kept`, else Windows-1252."""
    source.seek(0)
    start = source.read(1000)
    if marked := next((encoding for mark, encoding in _MARKS if start.startswith(mark)), None):
        return marked
    if given:
        return _checked(given)
    for encoding, high_bytes in (("utf-16-le", start[1::2]), ("utf-16-be", start[::2])):
        if high_bytes.count(0) > len(high_bytes) / 2:
            return encoding
    if _is_utf8(source):
        return "utf-8"
    if kept and _checked(kept) != "utf-8":
        return kept
    message = "The file is not UTF-8, so it was read as Windows-1252. If names look wrong, give `encoding`."
    account.warn("encoding_assumed", message)
    return "cp1252"


def _is_utf8(source: BinaryIO) -> bool:
    """A few bad bytes among sound accents are texts that were cut short; Windows-1252 would garble all the rest."""
    source.seek(0)
    beyond_ascii = bad = 0
    for text in codecs.iterdecode(iter(partial(source.read, _BLOCK), b""), "utf-8", "replace"):
        if not text.isascii():
            beyond_ascii += len(text) - len(text.encode("ascii", "ignore"))
            bad += text.count(UNREADABLE)
    return bad <= beyond_ascii / 2


def _checked(encoding: str) -> str:
    with suppress(LookupError, ValueError):
        if (name := codecs.lookup(encoding).name) not in _NOT_FOR_FILES and "a".encode(name):
            return name
    raise InputError("encoding", f"{encoding!r} is not an encoding of text files; use one such as utf-8 or cp1250")


def read_text(source: BinaryIO, encoding: str, score: Score) -> Sheet:
    """The file's rows, with the separator that gives the best header."""
    blocks = _blocks(source, encoding)
    first = list(islice(blocks, 2))
    blocks, lines = chain(first, blocks), [line for block, _ in first for line in _lines(block)]
    if lines and (_MARKUP.match("".join(lines[:3])) or "\0" in lines[0].rstrip("\0")):
        raise InputError("file", "is not a table in text or a workbook. If a spreadsheet opens it, save it as CSV")
    heads = {separator: _head(lines, separator) for separator in ",;\t|"}
    if not any(best_header(head, score)[0][0] for head in heads.values()):
        spaced = _head(lines, " ")
        heads |= {" ": spaced} if best_header(spaced, score)[0][0] > 1 else {}
    separator = max(heads, key=lambda each: best_header(heads[each], score)[0])
    if separator == "|":
        bare = [line.rstrip("\r\n") for line in lines[:HEAD]]
        header = bare[best_header([line.split("|") for line in bare], score)[1]]
        if header.lstrip().startswith("|") and '"' not in header:
            split = partial(_listed, [index for index, mark in enumerate(header) if mark == "|"])
            grids = ((grid_of(list(map(split, _lines(block)))), done) for block, done in blocks)
            return Sheet(list(map(split, bare)), grids, "|")
    return Sheet(heads[separator], _Reader(blocks, separator).chunks(), separator)


def _blocks(source: BinaryIO, encoding: str) -> Iterator[tuple[str, float]]:
    """Whole lines, some at a time, with the share of the file that has been read."""
    size = source.seek(0, io.SEEK_END)
    source.seek(0)
    decoder = codecs.getincrementaldecoder(encoding)("replace" if encoding.startswith("utf-8") else "strict")
    rest, lines_read = "", 0
    while source.tell() < size:
        data = source.read(_BLOCK)
        last = source.tell() >= size
        try:
            text = rest + decoder.decode(data, last)
        except UnicodeError as error:
            line = lines_read + data.count(b"\n", 0, getattr(error, "start", 0)) + 1
            message = f"line {line} is not text in {encoding}; give the file's encoding, or save it as UTF-8"
            raise InputError("encoding", message) from None
        text = text.replace("\r\r\n", "\r\n")
        # Returns at the very end may be the start of a line break.
        cut = len(text) if last else max(text.rfind("\n"), text.rfind("\r", 0, -2)) + 1
        block, rest = text[:cut], text[cut:]
        lines_read += block.count("\n") or block.count("\r")
        if len(rest) > LONGEST_ROW:
            raise InputError("file", f"line {lines_read + 1} is longer than {LONGEST_ROW:,} characters")
        if block:
            yield block, source.tell() / size


def _lines(block: str) -> list[str]:
    return io.StringIO(block, newline="").readlines()


def _head(lines: list[str], separator: str) -> Rows:
    rows: Rows = []
    with suppress(csv.Error):
        rows.extend(islice(csv.reader(lines, delimiter=separator, skipinitialspace=True), HEAD))
    return rows


def _listed(bars: list[int], line: str) -> list[str]:
    """A line of a SAP list. Nothing is quoted there, so a bar in a text is told from the rest by its place."""
    if all(line[index : index + 1] == "|" for index in bars):
        return ["", *(line[left + 1 : right] for left, right in pairwise(bars)), line[bars[-1] + 1 :]]
    return line.split("|") if "|" in line else []


class _Reader:
    """CSV in which a stray quote is forgiven within a line, but never allowed to swallow the lines that follow."""

    def __init__(self, blocks: Iterator[tuple[str, float]], separator: str) -> None:
        self._blocks, self._separator = blocks, separator
        self._block: list[str] = []
        self._lines_before, self._done, self._unfinished, self._given = 0, 0.0, 0, 0

    def chunks(self) -> Iterator[tuple[Grid, float]]:
        for block, done in self._blocks:
            self._done, even = done, self._even(block)
            for grid in [even] if even else self._parsed(block):
                self._given += len(grid.widths)
                yield grid, self._done

    def _even(self, block: str) -> Grid | None:
        """The rows of a block that has no quotes and as many cells on every line, which need only be cut apart."""
        separator = self._separator
        if '"' in block or separator == " " or "\r" in (text := block.replace("\r\n", "\n")) or text[-1] != "\n":
            return None
        width, count = text.count(separator, 0, text.index("\n")) + 1, text.count("\n")
        cells = text.replace("\n", f"{separator}\n{separator}").split(separator)
        if cells[width :: width + 1].count("\n") != count or len(cells) != count * (width + 1) + 1:
            return None
        del cells[width :: width + 1], cells[-1]
        return Grid(cells, [width] * count)

    def _feed(self) -> Iterator[list[str]]:
        yield self._block
        for block, done in self._blocks:
            self._lines_before += len(self._block)
            self._block, self._done = _lines(block), done
            self._unfinished += 1
            if self._unfinished > 2 + LONGEST_ROW // _BLOCK:
                raise OverflowError
            yield self._block

    def _parsed(self, block: str) -> Iterator[Grid]:
        """The rows of a block, and of those after it until one ends where a row does."""
        self._block, self._lines_before = _lines(block), 0
        lines = chain.from_iterable(self._feed())
        reader = csv.reader(lines, delimiter=self._separator, skipinitialspace=True, strict=True)
        cells, widths = grid = Grid([], [])
        while (line := reader.line_num) < self._lines_before + len(self._block):
            try:
                row = next(reader)
            except (csv.Error, OverflowError):
                whole = self._block[line - self._lines_before] if line >= self._lines_before else ""
                rows = _head([whole, "next"], self._separator)
                if reader.line_num > line + 1 or len(rows) != 2 or not whole:
                    message = 'has a quote (") that is not closed; close it, or double it if it is part of the text'
                    raise RefusedError([Problem(self._given + len(widths) + 1, "", message)]) from None
                row = rows[0]
            cells += row
            widths.append(len(row))
            if self._unfinished:
                yield grid
                cells, widths = grid = Grid([], [])
                self._unfinished = 0
        yield grid
