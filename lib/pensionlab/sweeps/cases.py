"""The cases of a sweep."""

import re
from collections.abc import Iterable
from itertools import product
from math import prod
from typing import Any

from pensionlab.errors import InputError
from pensionlab.inputs import Inputs
from pensionlab.scenario.file import Scenario
from pensionlab.scenario.values import format_value, parse_value, split_setting

MOST_CASES = 100_000
Case = dict[str, Any]
"""A value for every input."""


def parse_axes(inputs: type[Inputs], settings: Iterable[str]) -> dict[str, list[Any]]:
    """The values of each ``NAME=A,B,C``. Semicolons may part them instead, which allows decimal commas."""
    axes: dict[str, list[Any]] = {}
    for setting in settings:
        name, text = split_setting(inputs, setting, "NAME=A,B,C")
        if name in axes:
            raise InputError(f"--over names {name} twice. Give all of its values in one list.")
        if ";" not in text and re.search(r"\d,0\d", text):
            raise InputError(
                f"{name}={text} is ambiguous: commas part the values. Write decimal points, as in "
                "0.01,0.05, or part the values with semicolons."
            )
        parts = text.strip(" ,;").split(";" if ";" in text else ",")
        axes[name] = [parse_value(inputs, name, part) for part in parts]
        seen = set()
        for value in axes[name]:
            if value in seen:
                raise InputError(f"--over {name} lists {format_value(value)} twice.")
            seen.add(value)
    if (count := prod(map(len, axes.values()))) > MOST_CASES:
        raise InputError(f"the sweep has {count:,} cases, and the limit is {MOST_CASES:,}. Split it up.")
    return axes


def combinations(scenario: Scenario, axes: dict[str, list[Any]]) -> list[Case]:
    """Every case, the last axis moving fastest. If the model takes none, the first refusal is raised."""
    changes = [dict(zip(axes, values, strict=True)) for values in product(*axes.values())]
    refusal = None
    for change in changes:
        try:
            base = dict(scenario.parameters(**change))
        except InputError as error:
            refusal = refusal or error
        else:
            return [base | change for change in changes]
    raise InputError(str(refusal))
