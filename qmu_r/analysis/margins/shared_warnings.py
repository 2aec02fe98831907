"""Warnings that several metrics share, which are merged so that each cause is reported once."""

from collections.abc import Iterable

from qmu_r.errors import warn


class _MetricWarning(str):
    """A warning about one ``metric``, with a ``cause`` that may affect the others too."""

    __slots__ = ("cause", "metric")
    cause: str
    metric: str


def warn_about(metric: str, cause: str, text: str) -> None:
    """Warn, and record the metric and the cause so that `once_each` can merge the warnings."""
    message = _MetricWarning(text)
    message.metric, message.cause = metric, cause
    warn(message)


def once_each(messages: Iterable[str]) -> list[str]:
    """Return the first message of each cause, naming the other metrics that it affects."""
    by_cause: dict[str, list[str]] = {}
    for message in messages:
        cause = message.cause if isinstance(message, _MetricWarning) else message
        by_cause.setdefault(cause, []).append(message)
    found = []
    for first, *others in by_cause.values():
        metrics = dict.fromkeys(getattr(each, "metric", "") for each in (first, *others))
        more = " and ".join([*metrics][1:])
        found.append(f"{first} The same holds for {more}." if more else str(first))
    return found
