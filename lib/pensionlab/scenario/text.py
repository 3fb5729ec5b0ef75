"""Reading text and tables as editors and spreadsheets save them."""

import codecs
import csv
import re
from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path

from pensionlab.errors import InputError
from pensionlab.scenario.values import plain, word

# The mark of UTF-32 begins with that of UTF-16, so it comes first.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_TITLE_LINES = 50


def _decode(content: bytes) -> str:
    for mark, encoding in _MARKS.items():
        if content.startswith(mark):
            return content.decode(encoding, errors="replace")
    if content.count(0) > len(content) / 4:  # UTF-16 without its mark: every other byte is zero.
        little = content[1::2].count(0) > content[::2].count(0)
        return content.decode("utf-16-le" if little else "utf-16-be", errors="replace")
    try:
        return content.decode()
    except UnicodeDecodeError:
        # Names and numbers are ASCII, on which the code pages agree. Only comments and titles can differ.
        return content.removeprefix(codecs.BOM_UTF8).decode("cp1252", errors="replace")


def read_lines(path: Path, megabytes: int) -> list[str]:
    """The lines of a text file of at most this size, whatever its encoding and line ends."""
    limit = megabytes * 10**6
    try:
        with path.open("rb") as file:
            # A pipe has no size until it is read.
            content = None if path.stat().st_size > limit else file.read(limit + 1)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}.") from None
    if content is None or len(content) > limit:
        raise InputError(f"{path} is larger than the limit of {megabytes} MB.")
    text = _decode(content).lstrip("\ufeff").rstrip("\x1a")
    if "\0" in text or text.startswith(("PK\3\4", "{\\rtf")):
        raise InputError(f"{path} is not plain text. Save it as text, or a table as CSV.")
    return re.split("\r*\n|\r", text)


@dataclass(frozen=True)
class Sheet:
    """A CSV file: any rows above the header, the header, and the rows below it by line number."""

    title: list[list[str]]
    header: list[str]
    rows: dict[int, list[str]]
    delimiter: str
    open_line: int
    """The number of the line after the last line break. A row there may have been cut off."""


def _cells(row: list[str]) -> list[str]:
    cells = [cell.strip() if cell.isascii() and "\n" not in cell else plain(cell) for cell in row]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def read_sheet(path: Path, megabytes: int, *columns: Collection[str]) -> Sheet | None:
    """The table whose header has a name from each of ``columns``, or nothing if the file has no such line.

    The header settles the delimiter. Blank rows, and empty cells at the end of a row, are left out.
    """
    lines = read_lines(path, megabytes)
    for start, line in enumerate(lines[:_TITLE_LINES]):
        for delimiter in ",;\t|":
            names = {word(cell) for cell in line.split(delimiter)}
            if all(names.intersection(column) for column in columns):
                return _sheet(path, lines, start, delimiter)
    return None


def _sheet(path: Path, lines: list[str], start: int, delimiter: str) -> Sheet:
    above = [line for line in lines[:start] if not re.fullmatch('"?sep=."?', line.strip())]
    reader = csv.reader((f"{line}\n" for line in lines[start:]), delimiter=delimiter, skipinitialspace=True)
    try:
        title = [cells for row in csv.reader(above, delimiter=delimiter) if (cells := _cells(row))]
        header = _cells(next(reader))
        rows, number = {}, start + reader.line_num + 1
        for row in reader:
            if cells := _cells(row):
                rows[number] = cells
            number = start + reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"{path}, line {start + reader.line_num}: {error}.") from None
    names = [word(name) for name in header]
    if twice := [name for name in names if name and names.count(name) > 1]:
        raise InputError(f"{path}, line {start + 1}: two columns are named {twice[0]!r}.")
    for number, cells in rows.items():
        if len(cells) > len(header):
            raise InputError(
                f"{path}, line {number}: {len(cells)} cells under {len(header)} headings. "
                "A number with a comma needs quotation marks, or semicolons between the cells."
            )
    return Sheet(title, header, rows, delimiter, len(lines))
