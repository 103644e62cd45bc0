"""Settle the design: which units were drawn within which strata, and what each one weighs."""
