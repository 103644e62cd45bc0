"""Choose which order statistics are the confidence limits. Start with ``choice``."""
