"""Fills in the templates of the HTML pages. Users' text stays text in all of them."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from qmu_r.display import visible


@dataclass(frozen=True)
class Provenance:
    """What a reviewer needs to repeat a run. A result from Python has none of it."""

    file: str = ""
    sha256: str = ""
    command: str = ""
    options: Mapping[str, object] = field(default_factory=dict)


@dataclass(frozen=True)
class Sheet:
    """One result for a plain page: its sentences, its ``rows`` of figures, and what draws it."""

    title: str
    finding: Sequence[str]
    columns: Sequence[str]
    rows: Sequence[Sequence[object]]
    plot: Callable[[Any], object] | None
    assumptions: Sequence[Sequence[str]] = ()
    warnings: Sequence[str] = ()
    notes: Sequence[str] = ()
    is_unmet: bool = False


def fill(template: str, **values: Any) -> str:
    from jinja2 import Environment, PackageLoader, StrictUndefined

    environment = Environment(
        loader=PackageLoader("qmu_r.output", "."),
        autoescape=True,
        undefined=StrictUndefined,
        # A macro's output is markup already.
        finalize=lambda value: value if hasattr(value, "__html__") else visible(value),
        trim_blocks=True,
        lstrip_blocks=True,
    )
    return environment.get_template(template).render(**values)
