"""What funding rules cost a pension fund: five papers, solved and checked.

Each model is a module with ``Parameters``, ``solve`` and ``Result``::

    from pensionlab import kleinow

    kleinow.solve(kleinow.Parameters(indexation="max", horizon=30)).cost

The names listed here, and those in each model's ``__all__``, are the stable interface.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from pensionlab.errors import InputError

if TYPE_CHECKING:
    from pensionlab.papers import binsbergen_brandt, kleinow, shi_werker, wang_yang, yue_inflation, yue_merton

__all__ = [
    "InputError",
    "binsbergen_brandt",
    "kleinow",
    "shi_werker",
    "wang_yang",
    "yue_inflation",
    "yue_merton",
]


def __getattr__(name: str) -> Any:
    """Import a model on first use, so that the command starts at once."""
    if name in __all__:
        return import_module(f"pensionlab.papers.{name}")
    raise AttributeError(f"module 'pensionlab' has no attribute {name!r}")


def __dir__() -> list[str]:
    return list(__all__)
