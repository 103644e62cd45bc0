"""Samples that are sorted once, so that every query is a look-up."""
