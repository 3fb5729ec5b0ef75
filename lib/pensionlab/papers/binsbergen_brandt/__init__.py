"""Van Binsbergen and Brandt (2007): VaR rules, smoothed liabilities and sponsor contributions."""

from pensionlab.papers.alm_model import Result
from pensionlab.papers.binsbergen_brandt.estimation import estimate_market
from pensionlab.papers.binsbergen_brandt.model import Parameters, solve

__all__ = ["Parameters", "Result", "estimate_market", "solve"]
