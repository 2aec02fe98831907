"""Fills in the templates of the HTML pages. Users' text stays text in all of them."""

from typing import Any

from qmu_r.display import visible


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
