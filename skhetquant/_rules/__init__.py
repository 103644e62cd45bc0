"""The rules that choose which order statistics are the confidence limits, a file for each.

Start with ``paper``. ``beta`` and ``binomial`` are the other rules, ``weighted`` and ``sampled``
say what changes with weights and when the groups are sampled, and ``choice`` picks among them.
docs/method.md gives the same formulas in prose.

Each rule has a ``limit_rank`` and the ``p_value`` that it inverts. Their arguments are flat arrays
with an entry for each limit. ``upper`` says which side it is, and ``tail`` is the chance that it
may miss. A rank below 1 or above n stands for an infinite limit. For a p-value, the tally is of the
rows below the tested value for an upper limit, and of those at or below it for a lower one.
``tallied`` is its weight, K.
"""
