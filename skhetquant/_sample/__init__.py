"""Summarise checked rows into the few counts and variances that the rank rules need."""
