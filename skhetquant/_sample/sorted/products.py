"""Sums of products of two cells' totals, at many thresholds for little more than the cost of one.

A total belongs to a *key*: a unit or a stratum. It is T = A - F S, where A of the key's weight S
lies at or below the threshold, and F is that share of the whole cell. With primes for the other
cell,

    sum of T T'  =  sum of A A'  -  F' sum of A S'  -  F sum of S A'  +  F F' sum of S S'

The thresholds cut a cell's rows into bins, and a key's A changes only at a bin where it has rows.
So each sum is a running sum over the bins of those changes.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..._arrays import Segments, distinct, encode_integers
from ..._rules.estimate import Tally
from ..._types import Array
from .sample import SortedSample


@dataclass(frozen=True)
class Totals:
    """Entry i says that ``key[i]`` has ``weight[i]`` in ``bin[i]``."""

    key: Array
    bin: Array
    weight: Array
    n_bins: int

    def times(self, factor: Array) -> "Totals":
        """Multiply each key's total by its factor."""
        return Totals(self.key, self.bin, self.weight * factor[self.key], self.n_bins)

    def added_up(self, new_key: Array) -> "Totals":
        """Add the totals of the keys that get one new key. The entries come out by key and bin."""
        entry, entries = distinct(new_key[self.key] * self.n_bins + self.bin)
        return Totals(
            *np.divmod(entries, self.n_bins), np.bincount(entry, self.weight), self.n_bins
        )

    def pick(self, keys: Array) -> "Totals":
        """Return the totals of some keys, numbered from 0. The entries must be ``added_up``."""
        entries = self._by_key.pick(keys)
        new_key = np.repeat(np.arange(len(keys)), self._by_key.lengths[keys])
        return Totals(new_key, self.bin[entries], self.weight[entries], self.n_bins)

    @cached_property
    def _by_key(self) -> Segments:
        return Segments(np.bincount(self.key))


class BinnedRows:
    """Some cells' sorted rows, end to end. A row's bin is the first threshold that counts it.

    ``tally`` is shaped (cells, thresholds), and rises from each threshold to the next.
    """

    def __init__(self, sample: SortedSample, cells: Array, tally: Tally) -> None:
        self.cells, self.by_cell = cells, Segments(sample.lengths[cells])
        self.stored = Segments(sample.lengths).pick(cells)  # Where the sample has each row.
        self.counts, self.weights = sample.row_weights(cells)
        passed = sample.stored_rank(cells[:, None], tally.rows)
        bin_sizes = np.diff(passed, prepend=0, append=self.by_cell.lengths[:, None])
        self.n_bins = bin_sizes.shape[1]
        self.bins = np.repeat(np.tile(np.arange(self.n_bins), len(cells)), bin_sizes.ravel())

    def totals(self, key: Array) -> Totals:
        """Add each row to its key."""
        return Totals(key, self.bins, self.weights, self.n_bins)


def product_changes(a: Totals, b: Totals, pair_of_key: Array, n_pairs: int) -> Array:
    """Return how the sums of A A', A S' and S A' change, shaped (3, pairs of cells, bins)."""
    n_bins = a.n_bins
    # A step is a key and a bin where either cell has rows. They come by key, and then by bin.
    step, steps = encode_integers(np.append(a.key * n_bins + a.bin, b.key * n_bins + b.bin))
    key, step_bin = np.divmod(steps, n_bins)
    dA_a = np.bincount(step[: len(a.key)], a.weight, len(steps))
    dA_b = np.bincount(step[len(a.key) :], b.weight, len(steps))

    def A_and_S(dA: Array) -> tuple[Array, Array]:
        S = np.bincount(key, dA)
        in_earlier_keys = np.cumsum(S) - S
        return np.cumsum(dA) - in_earlier_keys[key], S[key]

    (A_a, S_a), (A_b, S_b) = A_and_S(dA_a), A_and_S(dA_b)
    changes = dA_a * A_b + dA_b * (A_a - dA_a), dA_a * S_b, dA_b * S_a
    pair_and_bin = pair_of_key[key] * n_bins + step_bin
    sums = [np.bincount(pair_and_bin, change, n_pairs * n_bins) for change in changes]
    return np.reshape(sums, (3, n_pairs, n_bins))


def sum_of_products(changes: Array, F_a: Array, F_b: Array) -> Array:
    """Return the sum of T T' from ``product_changes``, shaped (pairs, thresholds) as F is."""
    running = changes.cumsum(axis=2)
    (AA, AS, SA), SS = running[:, :, :-1], running[0, :, -1:]  # After the last bin, A is S.
    return AA - F_b * AS - F_a * SA + F_a * F_b * SS
