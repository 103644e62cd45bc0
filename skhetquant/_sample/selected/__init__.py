"""Samples in memory that are never sorted, which is quicker for a few tau."""
