"""Check the input, in three steps. Everything downstream trusts what they return.

1. ``containers`` opens each argument, once, into plain columns.
2. ``columns`` converts those to values, labels, weights and counts.
3. ``rows`` puts them together, and drops the rows that don't count.
"""
