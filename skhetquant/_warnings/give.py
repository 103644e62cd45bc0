"""Give a call's findings as warnings. Those about limits and singletons join into one each."""

import inspect
import warnings
from collections.abc import Sequence

from ..exceptions import AsymptoticWarning, DesignWarning, SingletonWarning, UnboundedLimitWarning
from .about_design import design_messages
from .about_input import input_messages
from .about_limits import asymptotic_sentences, limit_sentences
from .about_singletons import singleton_sentences
from .findings import Call, Finding


def give_warnings(findings: Sequence[Finding], call: Call) -> None:
    for message in input_messages(findings):
        _warn(message, UserWarning)
    for message in design_messages(findings, call):
        _warn(message, DesignWarning)
    for category, sentences in (
        (SingletonWarning, singleton_sentences),
        (AsymptoticWarning, asymptotic_sentences),
        (UnboundedLimitWarning, limit_sentences),
    ):
        if findings and (message := " ".join(sentences(findings, call))):
            _warn(message, category)


def _warn(message: str, category: type[Warning]) -> None:
    """Warn at the line that called into the package, however deep the cause lies."""
    frame, depth = inspect.currentframe(), 1
    while frame is not None and frame.f_globals.get("__name__", "").startswith("skhetquant."):
        frame, depth = frame.f_back, depth + 1
    warnings.warn(message, category, stacklevel=depth)
