"""Give the rules what they ask for: order statistics, and the variance W that ``variance`` defines.

There are three kinds of sample, which agree to the last bit. The one in ``sorted`` serves every
design. Those in ``selected`` (in memory) and ``partitioned`` (on Dask) find a few quantiles without
sorting all the rows, and have their common base in ``unsorted``. A mean needs no order statistics,
and has its own sample in ``means``.
"""
