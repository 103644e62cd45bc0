"""Checks that every call makes: of its input, its clusters, its weights and its singletons."""

from collections.abc import Sequence

import numpy as np

from .._arrays import TINY, count_codes, distinct
from .._design.cells import Cells
from .._inference.intervals import is_large_enough
from .._input.labels import Labels
from .._input.options import Options
from .._input.rows import Rows
from .._rules.estimate import estimate_quantiles
from .._rules.tails import normal_critical
from .._sample.sorted import SortedSample
from .._types import Array
from .._wording import FEW, as_code, first_few, percent, warn
from ..exceptions import DesignWarning, SingletonWarning


def check_design(
    fits: Sequence[tuple[Cells, SortedSample]], options: Options, thresholds: Array | None = None
) -> None:
    """Make all the checks. ``thresholds`` are the x of a call that asks for shares.

    A table with an overall row has two fits, and each check warns of the first that fails it.
    """
    singletons = [describe_singletons(*fit, options) for fit in fits]  # An error comes first.
    check_input(fits[0][0].rows, thresholds)
    for cells, _ in fits:
        if check_clusters(cells):
            break
    for cells, sample in fits:
        if check_rescaled_weights(cells, sample):
            break
    if message := next(filter(None, singletons), None):
        warn(message, SingletonWarning)


# The input.


def check_input(rows: Rows, thresholds: Array | None = None) -> None:
    check_unlike_indexes(rows.unlike_indexes, rows.two_samples and rows.n_paired == 1)
    check_merged_values(rows.origin.merged)
    if thresholds is not None:
        check_boolean_thresholds(rows.origin.boolean, thresholds, remedy="leave out x")


def check_unlike_indexes(pairs: Sequence[tuple[str, str]], separate_samples: bool = False) -> None:
    for first, second in pairs[:1]:
        remedy = "Take both from the same rows of one frame"
        # If X_b doesn't line up with X_a's labels or weights, it most likely has rows of its own.
        if separate_samples and first.startswith("X_b") and second in ("groups", "sample_weight"):
            remedy = f"If the samples are not paired, pass X_b's own as {second}_b"
        warn(
            f"{first} and {second} have different index labels, but rows pair by "
            f"position, so they may not belong together. {remedy}, or pass "
            f"{as_code(second)}.to_numpy() if the positions are right.",
            UserWarning,
        )


def check_merged_values(arguments: Sequence[str]) -> None:
    for argument in arguments:
        warn(
            f"{argument} has unequal values that become equal as float64, which keeps "
            "about 16 digits, so an interval may be too narrow. Subtract an offset, such "
            "as the smallest value, before the call.",
            UserWarning,
        )


def check_boolean_thresholds(boolean: bool, thresholds: Array, remedy: str) -> None:
    if boolean and (thresholds >= 1).any():
        warn(
            "X holds booleans, so every row is at or below an x of 1 or more. For the "
            f"proportion that is true, {remedy}.",
            UserWarning,
        )


# Clusters. These are guesses, some from the spelling of the labels, so only a warning may depend on
# them.

_CROSSED = 0.1  # A few users in two strata do no harm.
_FILLED = (
    0.8  # Of the numbers that count a stratum's groups. Some may be missing, as when runs fail.
)
_NEARLY_ALL = 0.9  # Of the rows. A few may be duplicates.


def check_clusters(cells: Cells) -> bool:
    """Tell whether it warned."""
    if cells.nested and (share := _share_that_crosses_strata(cells)) > _CROSSED:
        warn(
            f"The groups cross the strata: {percent(share)} of the labels in the last "
            'column of groups occur in several strata, and group_effects="nested" counts '
            "each occurrence as an independent group. If a label means the same group "
            "everywhere, the interval is too narrow, so pass the last column alone, with "
            'group_effects="random". Otherwise, give the groups distinct labels, as in '
            'df["task"] + df["seed"].astype(str).',
            DesignWarning,
        )
        return True
    if cells.group_effects == "random" and _each_row_is_a_cluster(cells.rows):
        warn(
            "Each combination of the columns of groups is a cluster, and here nearly every "
            "row has a combination of its own. This result therefore treats the rows as "
            "independent, and is far too narrow if the rows of one user are alike. Pass "
            'only the column that names the cluster, such as groups=df["user"].',
            DesignWarning,
        )
        return True
    return False


def _share_that_crosses_strata(cells: Cells) -> float:
    """A user in several strata of one cell counts as several users.

    But seed 0 of one task has nothing to do with seed 0 of another. Such labels start anew in each
    stratum and skip few numbers, whereas ids are scattered. They give 0.
    """
    labels = cells.rows.labels
    used = labels.used_codes()
    if len(used) <= (1 + _CROSSED) * len(np.unique(labels.keys(-1)[used])):  # Too few can recur.
        return 0
    number = _number_last_labels(labels, used)
    stratum = labels.leading_codes(len(labels.levels) - 1)[used]
    highest = np.full(stratum.max() + 1, -1)
    np.maximum.at(highest, stratum, number[used])
    if len(used) >= _FILLED * np.sum(highest + 1):
        return 0
    _, groups = distinct(cells.segments.owners() * labels.n_codes + cells.groups)
    cell, code = np.divmod(groups, labels.n_codes)
    n_strata = np.bincount(distinct(cell * labels.n_codes + number[code])[0])
    return float(np.mean(n_strata > 1))


def _number_last_labels(labels: Labels, used: Array) -> Array:
    """Number the used codes' last labels as one would count: 9 before 10, "p9" before "p10".

    The answer is by code, with 0 for the others.
    """
    last, number = labels.levels[-1][used], np.zeros(labels.n_codes, np.intp)
    if last.dtype.kind in "iu":  # They are in that order already.
        number[used] = distinct(last)[0]
        return number
    items = last.tolist()
    in_order = sorted(sorted(set(items), key=str), key=lambda label: len(str(label)))
    number_of = {label: i for i, label in enumerate(in_order)}
    number[used] = [number_of[label] for label in items]
    return number


def _each_row_is_a_cluster(rows: Rows) -> bool:
    """Label columns such as user and repeat make each row a cluster, where the user was meant."""
    labels, k = rows.labels, rows.n_variants
    if len(labels.levels) < 2:
        return False
    variant = 0 if rows.variants is None else rows.variants.codes
    cluster, _ = distinct(labels.codes * k + variant)
    n_alone = np.count_nonzero(count_codes(cluster, 0, rows.counts) == 1)
    if n_alone < _NEARLY_ALL * rows.n_observations:
        return False
    for column in range(len(labels.levels)):
        label = np.unique(labels.keys(column), return_inverse=True)[1][labels.codes]
        # A column that only names the variant, or is distinct itself, cannot be the cluster.
        if k < len(distinct(label * k + variant)[1]) < _NEARLY_ALL * n_alone:
            return True
    return False


# Weights. The bias of weights that are rescaled within small strata.
#
# Scaling each stratum's weights to its share makes a separate ratio estimator. Its bias adds up
# over the strata while its noise averages out. Let stratum h have m_h units, whose weights w add up
# to the share P_h. With I_i for lying at or below a threshold, and F_h its weighted mean in the
# stratum,
#
#     bias = -sum over h of m_h / (m_h - 1) * sum over i in h of w_i**2 (I_i - F_h) / P_h
#
# A slice's proportion F is a ratio too, so for it I_i becomes I_i - F inside the slice, and 0
# outside. Mantel and Haenszel's weights rescale a variant only part of the way, toward the other
# variants, and only the part of the bias that the variants don't share moves their difference.

# Weights that follow the spread of the values, and not their level, leave the median unbiased.
_TAUS = np.array([0.1, 0.5, 0.9])
_MOST_BIAS = 0.5  # In standard errors. It takes a 95% interval's coverage down to 92%.
# The estimated bias is noisy and skewed, so with very unequal weights or many slices it passes that
# by chance. The logarithms of the weights must therefore be correlated with I_i, at this level.
_RELATED = 0.01
# With one cell, chance took it this far in about 1% of runs at most, so no such test is needed.
_CLEAR_BIAS = 0.75


def check_rescaled_weights(cells: Cells, sample: SortedSample, common: bool = False) -> bool:
    """Tell whether it warned. With ``common``, Mantel and Haenszel's weights did the rescaling."""
    rows, mix = cells.rows, cells.rows.named_mix
    if common:
        label, scope, of_clusters = cells.strata, cells.numbers, cells.sampled
    elif mix is not None:
        label, scope = (
            rows.labels.leading_codes(mix.n_keyed)[cells.groups],
            cells.population_of_cell,
        )
        of_clusters = cells.sampled and mix.n_keyed < len(rows.labels.levels)
    else:
        return False
    if cells.weights is None or (rows.weights is None and (common or not of_clusters)):
        return False
    stratum, keys = distinct(cells.segments.spread(scope * rows.labels.n_codes) + label)
    leverage, deviation, m = _leverage(cells, cells.weights, stratum, of_clusters)
    if common:
        number, code = np.divmod(keys, rows.labels.n_codes)
        line, _ = distinct(number // rows.n_variants * rows.labels.n_codes + code)
        leverage *= (1 - 1 / (m * np.bincount(line, 1 / m)[line]))[stratum]
    bias = _bias(cells, sample, stratum, leverage, deviation, common)
    if bias.max() > _MOST_BIAS:
        name = cells.name(cells.numbers[bias.argmax()])
        weights, alone = "sizes of their clusters", ""
        if rows.weights is not None:
            weights, alone = "sampling weights", " and use sample_weight alone"
        warn(
            "group_weight rescales the weights within each stratum, but the strata are "
            f"small and the {weights} are related to the values. The "
            f"{'difference' if common else 'estimate'}{name and f' of {name}'} is therefore "
            f"biased by about {bias.max():.1f} standard errors, and the interval may miss. Merge "
            f"the strata into coarser ones, or leave out group_weight{alone}.",
            DesignWarning,
        )
    return bias.max() > _MOST_BIAS


def _leverage(
    cells: Cells, weights: Array, stratum: Array, of_clusters: bool
) -> tuple[Array, Array, Array]:
    """Return each value's factor of I_i in the bias, its log weight less its stratum's, and m_h."""
    unit_weight = weights / weights.max()
    w, units = cells.with_counts(unit_weight), cells.with_counts(np.ones(len(weights)))
    if of_clusters:
        cluster, _ = distinct(stratum * cells.rows.labels.n_codes + cells.groups)
        unit_weight, units = np.bincount(cluster, w)[cluster], 1 / np.bincount(cluster)[cluster]
    P, m = np.bincount(stratum, w).clip(TINY), np.bincount(stratum, units)
    excess = unit_weight - (np.bincount(stratum, w * unit_weight) / P)[stratum]
    share = w / cells.segments.spread(cells.segments.sum(w).clip(TINY))
    logs = np.log(unit_weight.clip(TINY))
    deviation = units * (logs - (np.bincount(stratum, units * logs) / m)[stratum])
    return share * excess * (m / (m - 1).clip(1) / P)[stratum], deviation, m


def _bias(
    cells: Cells,
    sample: SortedSample,
    stratum: Array,
    leverage: Array,
    deviation: Array,
    common: bool,
) -> Array:
    """Return each cell's largest bias in standard errors, or 0 if chance explains it."""
    by_cell, population, n = cells.segments, cells.population_of_cell, sample.n
    population_of_stratum = np.empty(stratum.max() + 1, np.intp)
    population_of_stratum[stratum] = by_cell.spread(population)
    z = normal_critical(_RELATED / (2 * len(_TAUS) * cells.rows.n_columns * cells.rows.n_variants))

    def unshared(bias: Array) -> Array:
        if not common:
            return bias
        contest, _ = distinct(cells.contest)
        # Of two variants, each is half their difference from the mean, with 1 / sqrt(2) its error.
        mean = np.bincount(contest, bias) / np.bincount(contest)
        return (bias - mean[contest]) * np.sqrt(2)

    estimate = estimate_quantiles(sample, _TAUS)
    strict = estimate.at_or_below.rows == estimate.n  # As when most booleans are true.
    tally, largest = sample.tally_at(estimate.cell, estimate.value, strict), np.zeros(len(n))
    by_tau = (
        a.reshape(len(n), -1).T for a in (estimate.value, strict, tally.weight, tally.variance)
    )
    for value, is_strict, K, W in zip(*by_tau, strict=True):
        at = by_cell.spread(value)
        below = np.where(by_cell.spread(is_strict), cells.values < at, cells.values <= at)
        residual = below - by_cell.spread(K / n)
        bias = np.abs(unshared(by_cell.sum(leverage * residual))) * n
        bias /= np.sqrt(W).clip(1e-6)  # If W is 0, so is the bias, but for rounding.

        products = deviation * residual
        relation = np.bincount(population, unshared(by_cell.sum(products) / n) * n)
        noise = np.bincount(population_of_stratum, np.bincount(stratum, products) ** 2)
        is_real = (relation**2 > z**2 * noise)[population] | ((bias > _CLEAR_BIAS) & (len(n) == 1))
        largest = np.maximum(largest, bias * is_real)
    return largest


# Singletons: fixed groups of one row, or strata of one sampled group.


def describe_singletons(
    cells: Cells, sample: SortedSample, options: Options, remedy: str | None = None
) -> str | None:
    """Return ``singleton_message`` for the column that has the most.

    Name its first few, or if it has several cells, the first in each of the first few.
    """
    in_each_cell = np.where(is_large_enough(sample), sample.singletons, 0)
    if not in_each_cell.any() or not minds_singletons(options):
        return None
    in_each_column = np.bincount(cells.column, in_each_cell)
    having = np.flatnonzero((cells.column == in_each_column.argmax()) & (in_each_cell > 0))
    examples = _name_singletons(cells, having[0])
    if cells.rows.is_cut:
        examples = [
            f"{'stratum' if cells.nested else 'group'} {_name_singletons(cells, i)[0]} in "
            f"{cells.name(cells.numbers[i], with_column=False)}"
            for i in having[:FEW].tolist()
        ]
    return singleton_message(int(in_each_column.max()), examples, options, remedy)


def minds_singletons(options: Options) -> bool:
    return options.method != "iid" and options.singletons != "pool"


def singleton_message(
    number: int, examples: list[str], options: Options, remedy: str | None = None
) -> str:
    """Return the warning, or raise the error if ``singletons`` asks for that."""
    one, unit = ("stratum", "group") if options.nested else ("group", "row")
    counted, them, done = f"1 {one}", "it", "It is given the largest variance that it could have"
    if number > 1:
        counted, them = f"{number} {options.strata}", "them"
        done = f"They are pooled and treated as one {one}"
    seen = (
        f"groups has {counted} of one {unit} (singletons), from which no variance can be "
        f"estimated: {first_few(examples, number)}."
    )
    accepted = "a wider interval" if options.singletons == "raise" else "this"
    remedy = remedy or (
        f'Merge {them} with similar {options.strata}, or pass singletons="pool" to accept '
        f"{accepted}."
    )
    if options.singletons == "raise":
        raise ValueError(f"{seen} {remedy}")
    return f"{seen} {done}, so the interval is conservative. {remedy}"


def _name_singletons(cells: Cells, index: int) -> list[str]:
    cell = cells.span(slice(index, index + 1))
    if cell.population is not None and cell.population.any():
        lone = np.unique(cell.strata[cell.population == 1])
    elif cell.sampled:
        _, first_of_each_group = np.unique(cell.groups, return_index=True)
        lone = np.flatnonzero(np.bincount(cell.strata[first_of_each_group]) == 1)
    else:
        lone = np.flatnonzero(count_codes(cell.strata, 0, cell.counts) == 1)
    return [cells.stratum_labels.text(code) for code in lone[:FEW]]
