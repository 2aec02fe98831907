"""Context managers that give one warning for a call, however many sets it searches."""

from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager

from qmu_r.errors import collect, warn_all


@contextmanager
def one_warning() -> Iterator[None]:
    """Join the distinct warnings of a block into one."""
    with collect() as messages:
        yield
    warn_all(list(dict.fromkeys(messages)))


@contextmanager
def one_summary() -> Iterator[None]:
    """Count the warnings of many predictions, and give the counts as one warning.

    Only each warning's first sentence is kept, which says what happened. The rest is advice on
    `predfail`'s arguments, which the callers of this function do not have.
    """
    with collect() as messages:
        yield
    tally = Counter(message.split(". ")[0].rstrip(".") for message in messages)
    counted = [f"{text} ({count} of the predictions)." for text, count in tally.items()]
    if counted:
        warn_all([*counted, "predfail's warnings say how to avoid this."])
