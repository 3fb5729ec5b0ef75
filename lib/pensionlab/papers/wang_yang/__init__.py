"""Wang and Yang: inflation risk, a VaR rule and a funding cap, in an affine term structure."""

from pensionlab.papers.alm_model import Result
from pensionlab.papers.wang_yang.model import Parameters, solve

__all__ = ["Parameters", "Result", "solve"]
