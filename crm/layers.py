"""How the two gross claims of one event depend on each other, for `crm.TwoLayers`."""

from crm._models.layers.bivariate_pareto import BivariatePareto
from crm._models.layers.pairs import Independent, JointPmf, SameRisk

__all__ = ["BivariatePareto", "Independent", "JointPmf", "SameRisk"]
