"""Collective risk models with dependence."""

from crm._distributions.discrete import Discrete
from crm._engine.discretization import discretize
from crm._errors import AccuracyError, AccuracyWarning
from crm._models.common_factors import CommonFactors
from crm._models.compound import Compound

__version__ = "0.1.0"

__all__ = [
    "AccuracyError",
    "AccuracyWarning",
    "CommonFactors",
    "Compound",
    "Discrete",
    "discretize",
]
