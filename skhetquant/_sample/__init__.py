"""Summarise the cells into the few values and tallies that the rules need.

There are three kinds of sample, a folder each. They give the same answers to the last bit.

- ``sorted`` sorts the rows and stores W at every threshold. It serves every design.
- ``selected`` finds a few order statistics of rows in memory, without sorting them.
- ``partitioned`` does the same for Dask input.

``variance`` defines W. ``unsorted`` and ``sums`` are what the last two kinds have in common.
"""
