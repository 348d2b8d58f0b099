"""The one maximiser of likelihoods under linear constraints, and `quasi_newton` for many free parameters."""

from covmodels.optimiser.maximising import Objective, Objectives, Optimum, best_of, best_of_each, in_turn, maximise
from covmodels.optimiser.region import Region

__all__ = ["Objective", "Objectives", "Optimum", "Region", "best_of", "best_of_each", "in_turn", "maximise"]
