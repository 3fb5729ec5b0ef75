"""Shi and Werker: what repeated value-at-risk checks cost a long-term investor, and what they protect."""

from pensionlab.papers.shi_werker.model import Parameters, Result, solve

__all__ = ["Parameters", "Result", "solve"]
