"""Ledger entries. A verdict is always computed here, from the values that it is given."""

import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field
from math import isfinite
from typing import Literal, get_args

Verdict = Literal["reproduced", "reproduced-with-change", "misprint", "differs"]
VERDICTS: tuple[Verdict, ...] = get_args(Verdict)
Finding = tuple[bool, str]
"""The test of a claim: whether it holds, and the evidence in words and rounded numbers."""


@dataclass(frozen=True)
class Entry:
    """One number or claim of a paper, beside what we compute.

    ``computed`` is the value that earned the verdict. Where a change of reading was tried, ``readings``
    holds the value under each, so that the baseline guards both.
    """

    paper: str
    exhibit: str
    item: str
    kind: Literal["number", "claim"]
    printed: float | str
    computed: float | str
    tolerance: float | None
    verdict: Verdict
    note: str
    readings: dict[str, float | str] = field(default_factory=dict)

    @property
    def anchor(self) -> str:
        """The label of the exhibit in the book, such as ``yue-figure-4-9``."""
        return re.sub(r"[^a-z0-9]+", "-", f"{self.paper} {self.exhibit}".lower()).strip("-")


@dataclass(frozen=True)
class Exhibit:
    """A table, figure or section of a paper, which judges its own numbers and claims."""

    paper: str
    name: str

    def number(
        self,
        item: str,
        printed: float,
        computed: float,
        tolerance: float,
        *,
        changed: float | None = None,
        change: str = "",
        contradiction: str = "",
        why: str = "",
    ) -> Entry:
        """Judge a printed number against the one ``computed`` on the inputs as printed.

        ``changed`` is our value after the ``change`` of reading. ``contradiction`` is what a test of the
        paper against itself found, if anything. ``why`` explains a miss, and is noted only if there is one.
        """
        values = [float(computed)] if changed is None else [float(computed), float(changed)]
        if not all(isfinite(value) for value in (*values, tolerance)):
            raise ArithmeticError(f"{self.paper}, {self.name}, {item}: not a finite number")
        # The margin keeps a gap of exactly one grid step from being decided by rounding.
        findings = [(abs(value - printed) <= tolerance * (1 + 1e-9) + 1e-12, value) for value in values]
        return self._judge(item, float(printed), findings, float(tolerance), change, contradiction, why)

    def claim(
        self,
        item: str,
        statement: str,
        finding: Finding,
        *,
        changed: Finding | None = None,
        change: str = "",
        contradiction: str = "",
        why: str = "",
    ) -> Entry:
        """Judge a claim, given in our own words as ``statement``. The options are those of ``number``."""
        findings = [finding] if changed is None else [finding, changed]
        return self._judge(item, statement, findings, None, change, contradiction, why)

    def _judge(
        self,
        item: str,
        printed: float | str,
        findings: list[tuple[bool, float]] | list[Finding],
        tolerance: float | None,
        change: str,
        contradiction: str,
        why: str,
    ) -> Entry:
        (holds, computed), *others = findings
        readings: dict[str, float | str] = {"as_printed": computed, "changed": others[0][1]} if others else {}
        verdict: Verdict
        if contradiction:
            verdict, note = "misprint", contradiction
        elif holds:
            verdict, note = "reproduced", ""
        elif others and others[0][0]:
            verdict, note, computed = "reproduced-with-change", change, others[0][1]
        else:
            verdict, note = "differs", why
        if verdict != "reproduced" and not note:
            note = "No explanation is on record."
        kind: Literal["number", "claim"] = "claim" if tolerance is None else "number"
        return Entry(self.paper, self.name, item, kind, printed, computed, tolerance, verdict, note, readings)


def tally(entries: Iterable[Entry]) -> dict[Verdict, int]:
    """How many entries have each verdict."""
    counts = Counter(entry.verdict for entry in entries)
    return {verdict: counts[verdict] for verdict in VERDICTS}
