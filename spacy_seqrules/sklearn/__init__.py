"""A scikit-learn estimator with the interface of sklearn-crfsuite."""

from .estimator import CRF

__all__ = ["CRF"]
