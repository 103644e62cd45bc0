"""Quantiles of a model's losses, in scikit-learn's model selection."""
