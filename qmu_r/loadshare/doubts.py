"""One warning for a call, however many sets it searches."""

from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager

from qmu_r.errors import collect, warn_all


@contextmanager
def one_warning() -> Iterator[None]:
    with collect() as messages:
        yield
    warn_all(list(dict.fromkeys(messages)))


@contextmanager
def one_summary() -> Iterator[None]:
    """For many predictions. Each doubt's first sentence says what happened; the advice that
    follows it is for `predfail`'s arguments, which these callers do not have."""
    with collect() as messages:
        yield
    tally = Counter(message.split(". ")[0].rstrip(".") for message in messages)
    counted = [f"{text} ({count} of the predictions)." for text, count in tally.items()]
    warn_all([*counted, "predfail's warnings say how to avoid this."] if counted else [])
