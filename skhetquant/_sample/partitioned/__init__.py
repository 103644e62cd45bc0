"""Exact intervals for Dask input. Nothing imports this package until it meets such input."""
