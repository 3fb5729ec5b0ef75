"""Reading the publishers' monthly files."""

import re
from dataclasses import dataclass
from pathlib import Path

from pensionlab.errors import InputError
from pensionlab.market_data.months import Month, label, read_months
from pensionlab.scenario.text import read_sheet
from pensionlab.scenario.values import plain, word

MEGABYTES = 10
COLUMNS = {
    "GS1.csv": ("GS1",),
    "GS10.csv": ("GS10",),
    "GS20.csv": ("GS20",),
    "sp500.csv": ("SP500", "Dividend"),
}
"""The files, and the columns that are read from each."""
_DATES = ("observation_date", "date")
_MISSING = {"", ".", "-", "na", "n/a", "#n/a", "nd", "null"}
_LIKE_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_NUMBERS = {
    mark: re.compile(
        rf"[+-]?(([1-9]\d{{0,2}}([{other} '’]\d{{3}})+|\d+)([{mark}]\d*)?|[{mark}]\d+)(e[+-]?\d\d?)?"
    )
    for mark, other in (".,", ",.")
}


@dataclass(frozen=True)
class Series:
    """One column of a file: the value of each month that has one, and the line of each month's row."""

    path: Path
    name: str
    values: dict[Month, float]
    lines: dict[Month, int]

    def __getitem__(self, month: Month) -> float:
        """A month's value, which must be there and be positive, since its logarithm is taken."""
        if (value := self.values.get(month, 0)) > 0:
            return value
        first, last = min(self.values), max(self.values)
        if not first <= month <= last:
            raise InputError(
                f"{self.path}: {self.name} runs from {label(first)} to {label(last)}, "
                f"and the sample needs {label(month)}."
            )
        line = self.lines[min(later for later in self.lines if later >= month)]
        cause = f"is {value:g}, not above 0," if month in self.values else "is missing"
        raise InputError(
            f"{self.path}, line {line}: {self.name} {cause} for {label(month)}, inside the sample."
        )


def _numbers(name: str, cells: dict[int, str], percent: bool) -> dict[int, float]:
    """A column's numbers. It has one decimal mark, which its unambiguous cells reveal."""
    texts = {line: plain(text).casefold().lstrip("'") for line, text in cells.items()}
    texts = {line: text for line, text in texts.items() if text not in _MISSING}
    texts = {line: text.removesuffix("%").rstrip() if percent else text for line, text in texts.items()}
    votes = {
        mark: sum(bool(form.fullmatch(text)) for text in texts.values()) for mark, form in _NUMBERS.items()
    }
    mark, other = ",." if votes[","] > votes["."] else ".,"
    numbers = {}
    for line, text in texts.items():
        if not _NUMBERS[mark].fullmatch(text):
            mixed = f" The rest of the column has {mark!r} for decimals." * bool(
                _NUMBERS[other].fullmatch(text)
            )
            raise InputError(f"line {line}: {name} = {cells[line][:40]!r} is not a number.{mixed}")
        if votes[mark] == votes[other] and _LIKE_THOUSANDS.fullmatch(text):
            raise InputError(f"line {line}: {name} = {text} is ambiguous: it could be in thousands.")
        numbers[line] = float(re.sub(f"[{other} '’]", "", text).replace(",", "."))
    return numbers


def _check_percent(name: str, numbers: dict[int, float]) -> None:
    top = max(numbers, key=lambda line: abs(numbers[line]))
    if not 0.25 < abs(numbers[top]) < 50:
        raise InputError(
            f"line {top}: the largest {name} is {numbers[top]:g}. Yields must be in percent, such as 4.25."
        )


def read_file(path: Path, names: tuple[str, ...]) -> list[Series]:
    """The columns of these names. Yields stay in percent. In the stock file, 0 stands for a missing value."""
    sheet = read_sheet(path, MEGABYTES, _DATES, *([word(name)] for name in names))
    if sheet is None:
        raise InputError(f"{path}: found no header line with the columns Date, {', '.join(names)}.")
    header = [word(name) for name in sheet.header]
    dates = next(header.index(name) for name in _DATES if name in header)

    def column(index: int) -> dict[int, str]:
        return {line: cells[index] if index < len(cells) else "" for line, cells in sheet.rows.items()}

    series = []
    try:
        months = read_months(column(dates))
        for name in names:
            is_yield = name.startswith("GS")
            numbers = _numbers(name, column(header.index(word(name))), percent=is_yield)
            values = {months[line]: number for line, number in numbers.items() if number or is_yield}
            if not values:
                raise InputError(f"the column {name}: it has no values.")
            if is_yield:
                _check_percent(name, numbers)
            series.append(Series(path, name, values, {month: line for line, month in months.items()}))
    except InputError as error:
        raise InputError(f"{path}, {error}") from None
    return series
