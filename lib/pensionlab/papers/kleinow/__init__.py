"""Kleinow (2011): the cost of a conditionally indexed pension, and the fund that hedges it."""

from pensionlab.papers.kleinow.model import Parameters, Result, solve

__all__ = ["Parameters", "Result", "solve"]
