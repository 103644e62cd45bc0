"""Type aliases."""

from collections.abc import Callable, Iterable
from typing import Any, Literal, Protocol

from numpy.typing import NDArray

Array = NDArray[Any]
# Any container of rows: a sequence, a NumPy array, or a pandas or polars object.
Data = Any
# A float for one point and one column, and otherwise an array. The number of columns is not part
# of any type, so a checker must accept either use.
FloatOrArray = Any

Method = Literal["auto", "asymptotic", "beta", "iid"]
GroupEffects = Literal["fixed", "random", "nested"]
SingletonPolicy = Literal["warn", "pool", "raise"]
NanPolicy = Literal["raise", "omit"]
Alternative = Literal["two-sided", "less", "greater"]
Bound = Literal["upper", "estimate"]
LossName = Literal["absolute_error", "squared_error", "log_loss"]
LossLike = LossName | Callable[[Any, Any], Any]
ResponseMethod = Literal["predict", "predict_proba", "predict_log_proba", "decision_function"]


class Shares(Protocol):
    """A dict or a pandas Series, from each label to its share of the population."""

    def items(self) -> Iterable[tuple[Any, Any]]: ...


class Model(Protocol):
    """A scikit-learn estimator."""

    def fit(self, *args: Any, **kwargs: Any) -> Any: ...


GroupWeight = Literal["balanced"] | Shares | None
ComparisonWeight = Literal["balanced", "common"] | Shares | None
# Names a sample's cell in a message, such as "column 'latency'". None if it needs no name.
Namer = Callable[[int], str] | None
