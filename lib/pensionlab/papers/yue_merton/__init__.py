"""Yue (2014), chapter 4: what a value-at-risk rule costs a fund that holds a stock and cash."""

from pensionlab.papers.yue_merton.model import Parameters, Result, solve

__all__ = ["Parameters", "Result", "solve"]
