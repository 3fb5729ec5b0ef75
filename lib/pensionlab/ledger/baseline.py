"""The baseline: our own earlier ledger, kept to catch regressions. It never feeds a result."""

import csv
import io
import json
import re
from collections.abc import Iterable, Iterator
from dataclasses import asdict, fields
from decimal import Decimal
from math import isclose
from pathlib import Path
from typing import Any

from pensionlab.files import as_text, write_whole
from pensionlab.ledger.entries import Entry

FORMAT = 1
# Far inside any paper's precision, and wide enough for another processor's rounding.
RELATIVE, ABSOLUTE = 1e-5, 1e-7
_NUMBER = re.compile(r"-?\d+\.\d+(?:e[-+]?\d+)?")


def _rounded(value: Any) -> Any:
    if isinstance(value, dict):
        return {name: _rounded(part) for name, part in value.items()}
    return float(f"{round(value, 9):.7g}") + 0.0 if isinstance(value, float) else value


def to_json(entries: Iterable[Entry], **extra: Any) -> str:
    """The ledger as JSON, an entry a line, to seven significant digits."""
    lines = ",\n".join(json.dumps(_rounded(asdict(entry)), ensure_ascii=False) for entry in entries)
    head = json.dumps({"format": FORMAT, **extra}, ensure_ascii=False)[:-1]
    return f'{head}, "entries": [\n{lines}\n]}}\n'


def to_csv(entries: Iterable[Entry]) -> str:
    """The ledger as a spreadsheet, with a column for each reading."""
    text = io.StringIO()
    names = [field.name for field in fields(Entry) if field.name != "readings"]
    writer = csv.DictWriter(text, [*names, "as_printed", "changed"], lineterminator="\n")
    writer.writeheader()
    for entry in entries:
        row = _rounded(asdict(entry))
        row |= row.pop("readings")
        writer.writerow({name: as_text(cell) for name, cell in row.items()})
    return text.getvalue()


def save(entries: Iterable[Entry], path: Path | str) -> None:
    """Write a ledger to a file."""
    write_whole(Path(path), to_json(entries))


def load(path: Path) -> list[Entry]:
    """Read a saved ledger."""
    return [Entry(**entry) for entry in json.loads(path.read_text(encoding="utf-8"))["entries"]]


def _same(old: Any, new: Any) -> bool:
    if isinstance(old, dict):
        return old.keys() == new.keys() and all(_same(old[name], new[name]) for name in old)
    if isinstance(old, float) and isinstance(new, float):
        return isclose(old, new, rel_tol=RELATIVE, abs_tol=ABSOLUTE)
    if isinstance(old, str) and isinstance(new, str):
        # Evidence holds rounded numbers, which are equal as numbers: -0.00 is 0.00.
        numbers = [[Decimal(number) for number in _NUMBER.findall(text)] for text in (old, new)]
        return _NUMBER.split(old) == _NUMBER.split(new) and numbers[0] == numbers[1]
    return bool(old == new)


def movements(baseline: Iterable[Entry], ledger: Iterable[Entry]) -> Iterator[str]:
    """A line for each entry that is new, gone, or not what the baseline holds."""
    old, new = (
        {f"{entry.paper}, {entry.exhibit}, {entry.item}": _rounded(asdict(entry)) for entry in entries}
        for entries in (baseline, ledger)
    )
    for key in old | new:
        if key not in new:
            yield f"{key}: in the baseline, but no longer computed"
        elif key not in old:
            yield f"{key}: not in the baseline"
        elif moved := [name for name in old[key] if not _same(old[key][name], new[key][name])]:
            changes = (f"{name} was {old[key][name]!r}, is {new[key][name]!r}" for name in moved)
            yield f"{key}: {'; '.join(changes)}"
