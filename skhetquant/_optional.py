"""Import an optional package when it is first needed."""

from importlib import import_module
from typing import Any

_EXTRAS = {"matplotlib": "plot", "pandas": "pandas", "polars": "polars"}


def require(module: str, needed_by: str) -> Any:
    """Import a module, or raise an error that says what needs it and how to install it."""
    package = module.partition(".")[0]
    try:
        import_module(package)  # A submodule may be cached when its package is gone.
        return import_module(module)
    except ImportError as error:
        raise ImportError(
            f"{needed_by} needs {package}. Install it with `pip install {package}`, or with "
            f'`pip install ".[{_EXTRAS[package]}]"` in a clone of skhetquant.'
        ) from error
