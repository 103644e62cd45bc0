"""Choose the confidence limits. Start with ``choice`` for quantiles, or ``gamma`` for means."""
