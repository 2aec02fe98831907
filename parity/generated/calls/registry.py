"""The table of generators, which the modules beside this one fill."""

from collections.abc import Callable
from dataclasses import dataclass

from parity.case import Case
from parity.generated.choices import Choices

Generate = Callable[[Choices], Case]


@dataclass(frozen=True)
class Generator:
    """Makes calls of the function ``name``, which is in R's ``package``.

    ``weight`` is its share of a run, beside the others'. A function with many branches has more,
    and one that takes R seconds has less.
    """

    name: str
    package: str
    generate: Generate
    weight: float


GENERATORS: dict[str, Generator] = {}


def generates(name: str, package: str, weight: float = 1) -> Callable[[Generate], Generate]:
    def register(generate: Generate) -> Generate:
        GENERATORS[name] = Generator(name, package, generate, weight)
        return generate

    return register
