"""Answer the rules with order statistics and W, which ``variance`` defines.

The three kinds of sample agree to the last bit. ``sorted`` serves every design. ``selected`` (in
memory) and ``partitioned`` (Dask) find a few quantiles without sorting, and share ``unsorted``.
"""
