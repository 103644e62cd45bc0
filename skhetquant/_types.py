"""Type aliases."""

from collections.abc import Callable, Iterable
from typing import Any, Literal, Protocol

from numpy.typing import NDArray

Array = NDArray[Any]
# Arrays of integers, named for what they point into.
Places = Array  # Into a grid: a place for each column, slice, variant and point.
CellNumbers = Array  # Into all the combinations of a column, a slice and a variant, even if empty.
CellIndexes = Array  # Into the cells that have values, as ``Cells`` and every sample list them.
EstimateIndexes = Array  # Into an ``Estimate``, a ``Proportion`` or a ``Mean``.
# Any container of rows: a sequence, a NumPy array, or a pandas or polars object.
Data = Any
# A float for one point and one column, and otherwise an array. The number of columns is not part
# of any type, so a checker must accept either use.
FloatOrArray = Any

Method = Literal["auto", "asymptotic", "beta", "iid"]
MeanMethod = Literal["auto", "asymptotic"]
GroupEffects = Literal["fixed", "random", "nested"]
SingletonPolicy = Literal["warn", "pool", "raise"]
NanPolicy = Literal["raise", "omit"]
Alternative = Literal["two-sided", "less", "greater"]
Bound = Literal["upper", "estimate"]
LossName = Literal["absolute_error", "squared_error", "log_loss"]
LossLike = LossName | Callable[[Any, Any], Any]
ResponseMethod = Literal["predict", "predict_proba", "predict_log_proba", "decision_function"]


class ByLabel(Protocol):
    """A dict or a pandas Series, from each label to a number, such as its share."""

    def items(self) -> Iterable[tuple[Any, Any]]: ...


class Model(Protocol):
    """A scikit-learn estimator."""

    def fit(self, *args: Any, **kwargs: Any) -> Any: ...


GroupWeight = Literal["balanced"] | ByLabel | None
ComparisonWeight = Literal["balanced", "common"] | ByLabel | None
# Names a sample's cell in a message, such as "column 'latency'". None if it needs no name.
Namer = Callable[[int], str] | None
