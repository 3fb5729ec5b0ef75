"""From what a person typed to the value of an input."""

import re
import unicodedata
from collections.abc import Iterable
from decimal import Decimal
from functools import lru_cache
from typing import Any

from pensionlab.errors import InputError, unknown
from pensionlab.inputs import Inputs, _allowed, _alternatives, _choices

UNSET = "unset"
_NOTHING = {UNSET, "none", "null"}
_TRUTH = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}
_QUOTES = {'"': '"', "'": "'", "“": "”", "‘": "’", "„": "“"}
_NUMBER = re.compile(r"([+-]?(?:\d+(?:_\d+)*[.,]?\d*|[.,]\d+)(?:e[+-]?\d{1,3})?) ?(%?)", re.ASCII)
_LIKE_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")


def plain(text: str) -> str:
    """The text without what word processors add: odd spaces, invisible marks, typographic minus signs."""
    text = "".join(letter for letter in text if unicodedata.category(letter) != "Cf")
    return " ".join(re.sub("[−–‐‑]", "-", text).split())


def unquoted(text: str) -> str:
    """The text inside one pair of quotation marks, straight or curly, if it has them."""
    text = plain(text)
    return text[1:-1].strip() if len(text) > 1 and _QUOTES.get(text[0]) == text[-1] else text


def word(text: str) -> str:
    """A name in the form in which names are compared: without case, and with one kind of separator."""
    return re.sub("[ _-]+", "_", unquoted(text).casefold())


def input_name(inputs: type[Inputs], name: str) -> str:
    """The model's own spelling of an input's name."""
    for known in inputs.model_fields:
        if word(known) == word(name):
            return known
    raise unknown("input", unquoted(name), inputs.model_fields)


@lru_cache(maxsize=4096)  # A sweep's table repeats a few values in every row.
def parse_value(inputs: type[Inputs], name: str, text: str) -> Any:
    """The value that ``text`` gives to the input ``name``, of the input's type. Ranges are not checked."""
    name = input_name(inputs, name)
    info, text = inputs.model_fields[name], unquoted(text)
    kinds, choices = _alternatives(info), _choices(info)
    for choice in choices:
        if word(choice) == word(text):
            return choice
    if type(None) in kinds and text.casefold() in _NOTHING:
        return None
    if bool in kinds and text.casefold() in _TRUTH:
        return _TRUTH[text.casefold()]
    if (float in kinds or int in kinds) and (match := _NUMBER.fullmatch(text.casefold())):
        digits, percent = match.groups()
        if _LIKE_THOUSANDS.fullmatch(digits) and not percent and ("," in digits or float not in kinds):
            raise InputError(
                f"{name} = {text} is ambiguous: write {re.sub('[.,]', '', digits)} "
                f"or {float(digits.replace(',', '.')):g}."
            )
        number = Decimal(digits.replace(",", ".")).scaleb(-2 if percent else 0)
        if float in kinds:
            return float(number)
        if number == int(number):
            return int(number)
    if str in kinds:
        return text
    if choices:
        raise unknown(name, text, choices)
    raise InputError(f"{name} = {text!r} is not allowed: it must be {_allowed(info)}.")


def split_setting(inputs: type[Inputs], setting: str, form: str = "NAME=VALUE") -> tuple[str, str]:
    """The input that ``NAME=VALUE`` names, and the text of its value."""
    name, equals, text = setting.partition("=")
    if not equals:
        raise InputError(f"expected {form}, not {setting!r}.")
    return input_name(inputs, name), text


def parse_settings(inputs: type[Inputs], settings: Iterable[str]) -> dict[str, Any]:
    """The values of some ``NAME=VALUE``. Where a name comes twice, the later value holds."""
    pairs = (split_setting(inputs, setting) for setting in settings)
    return {name: parse_value(inputs, name, text) for name, text in pairs}


def format_value(value: Any) -> str:
    """A value as the text from which ``parse_value`` gets it back exactly."""
    if value is None:
        return UNSET
    if isinstance(value, bool):
        return str(value).lower()
    if not isinstance(value, int | float | str):
        raise InputError(f"{value!r} can be given from Python only, and cannot be written to a file.")
    return str(value)
