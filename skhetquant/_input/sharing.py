"""Which groups separate samples have in common."""

import numpy as np

from ..exceptions import _warn
from .labels import Labels
from .matching import comparable_labels
from .options import Options

# Fewer groups than this in one sample alone may well be fixed ones that the others lack.
_SEVERAL = 3


def shared_by_variants(groups: Labels, variants: Labels, options: Options) -> bool:
    """Tell whether any group has rows in two variants, and warn if few do and they are fixed."""
    owner = np.full(groups.n_codes, -1)
    owner[groups.codes] = variants.codes  # One of each group's variants.
    shared = groups.codes[owner[groups.codes] != variants.codes]
    owner[shared] = -1
    _warn_if_unshared(np.bincount(owner[owner >= 0], None, variants.n_codes).min(), options)
    return bool(shared.size)


def check_two_samples(a: Labels, b: Labels, options: Options) -> None:
    """Warn if fixed groups are mostly in one of the samples alone."""
    if not options.sampled:
        in_a, in_b = (set(comparable_labels(own, own.used_codes())) for own in (a, b))
        _warn_if_unshared(min(len(in_a), len(in_b)) - len(in_a & in_b), options)


def _warn_if_unshared(fewest: int, options: Options) -> None:
    if fewest >= _SEVERAL and not options.sampled and options.method != "iid":
        _warn(
            f"Each sample has at least {fewest} groups that no other has, as the users of an A/B "
            "test do. Taken as fixed, they give a difference between these very groups, and many "
            'false alarms. If the groups are a sample, pass group_effects="random".',
            UserWarning,
        )
