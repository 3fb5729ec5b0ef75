"""The list of papers, models and chapters. It imports none of them until one is asked for."""

from dataclasses import dataclass
from importlib import import_module
from pathlib import Path
from types import ModuleType
from typing import TYPE_CHECKING

from pensionlab.errors import unknown

if TYPE_CHECKING:
    from pensionlab.papers.study import BaseStudy

PAPERS = {
    "kleinow": "Kleinow",
    "shi-werker": "Shi and Werker",
    "yue": "Yue",
    "binsbergen-brandt": "van Binsbergen and Brandt",
    "wang-yang": "Wang and Yang",
}
MODELS = ("kleinow", "shi-werker", "yue-merton", "yue-inflation", "binsbergen-brandt", "wang-yang")


@dataclass(frozen=True)
class Chapter:
    """The notebook ``name``, the module that holds its ``Study``, and the paper it replicates, if any."""

    name: str
    module: str
    paper: str | None = None

    @property
    def study(self) -> "type[BaseStudy]":
        """The class that computes the chapter."""
        return import_module(f"pensionlab.papers.{self.module}").Study

    @property
    def baseline(self) -> Path:
        """The file of the chapter's stored ledger."""
        return Path(__file__).with_name("baseline") / f"{self.name}.json"


# The order keeps parallel workers busy: the slowest early, but the first two share no compiled code, which
# both would have to compile. The book's order is in _toc.yml.
CHAPTERS = (
    Chapter("binsbergen-brandt-dynamic", "binsbergen_brandt.dynamic", "binsbergen-brandt"),
    Chapter("shi-werker", "shi_werker.study", "shi-werker"),
    Chapter("kleinow", "kleinow.study", "kleinow"),
    Chapter("wang-yang", "wang_yang.study", "wang-yang"),
    Chapter("every-rule", "lessons.every_rule"),
    Chapter("binsbergen-brandt", "binsbergen_brandt.one_period", "binsbergen-brandt"),
    Chapter("yue-merton", "yue_merton.study", "yue"),
    Chapter("yue-annual", "yue_inflation.annual", "yue"),
    Chapter("yue-inflation", "yue_inflation.study", "yue"),
    Chapter("yue-sensitivity", "yue_inflation.sensitivity", "yue"),
    Chapter("binsbergen-brandt-data", "binsbergen_brandt.data", "binsbergen-brandt"),
    Chapter("three-methods", "lessons.three_methods"),
    Chapter("funding-basics", "lessons.funding_basics"),
)


def model(name: str) -> ModuleType:
    """The module with a model's ``Parameters`` and ``solve``."""
    if name not in MODELS:
        raise unknown("model", name, MODELS)
    return import_module(f"pensionlab.papers.{name.replace('-', '_')}")


def chapter(name: str) -> Chapter:
    """The chapter of this name."""
    for candidate in CHAPTERS:
        if candidate.name == name:
            return candidate
    raise unknown("chapter", name, sorted(candidate.name for candidate in CHAPTERS))
