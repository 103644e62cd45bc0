"""Settle the design: which units were drawn within which strata, and what each one weighs.

Every step takes ``Cells``, and returns new ones or what it found.

1. ``cells`` cuts the checked rows into cells.
2. ``group_weight`` turns a named mix into weights.
3. ``domains`` makes slices domains of one population, or ``common_mix`` gives variants one mix.
4. ``strata`` numbers each cell's units and strata for W, and pools the ``singletons``.

``signs`` looks for what contradicts the design, and ``mix_signs`` for an adjustment, or a lack of
one, that the user should confirm. ``pearson``, ``weighted_balance`` and ``score_balance`` are its
tests. ``crosstab``, ``mixes`` and ``absences`` count what each variant has or lacks.
"""
