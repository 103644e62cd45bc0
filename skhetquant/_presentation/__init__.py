"""Lay finished numbers out as columns, text and pictures."""
