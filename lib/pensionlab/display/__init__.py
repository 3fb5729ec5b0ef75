"""How a chapter shows its results: sentences, tables, figures and sliders."""

from pensionlab.display.figures import COLOURS, panels, show
from pensionlab.display.slider import slider
from pensionlab.display.tables import Table, result_table
from pensionlab.display.verdicts import beside, say, score, verdicts

__all__ = [
    "COLOURS",
    "Table",
    "beside",
    "panels",
    "result_table",
    "say",
    "score",
    "show",
    "slider",
    "verdicts",
]
