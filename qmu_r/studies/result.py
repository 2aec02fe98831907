"""What a study is, and what it returns."""

from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import TYPE_CHECKING, Any

from qmu_r import checks
from qmu_r.display import Tabular
from qmu_r.studies.runner import SettingOutcome, StudyPlan

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

Row = dict[str, Any]


@dataclass(frozen=True)
class Study:
    """The parts that define a study.

    ``plan`` takes the study's own options as keywords, and checks them. ``rows`` makes table rows
    of one setting's outcome: labels, and each figure ``x`` beside its error ``x_se``. ``legend``
    explains the columns.
    """

    plan: Callable[..., StudyPlan]
    rows: Callable[[SettingOutcome], Iterable[Row]]
    plot: Callable[[Sequence[Row], "Axes | None"], "Axes"]
    legend: str


@dataclass(frozen=True, repr=False)
class StudyResult(Tabular):
    """A study's ``results``, a row each. A figure ``x`` has its Monte Carlo error in ``x_se``.

    ``failures`` lists the settings in which replicates raised, with their number and errors.
    ``revision`` is that of the study which computed the figures. An unfinished checkpoint of
    another revision gives what it holds, and is not ``complete``; the ``remarks`` say so.
    """

    study: str
    options: dict[str, Any]
    reps: int
    seed: int
    results: list[Row]
    failures: list[Row]
    legend: str
    seconds: float = field(compare=False)
    _plot: Callable[[Sequence[Row], "Axes | None"], "Axes"] = field(repr=False, compare=False)
    revision: int = 1
    complete: bool = True
    remarks: tuple[str, ...] = ()

    @property
    def warnings(self) -> tuple[str, ...]:
        """The ``remarks``, and then the `failure_messages`."""
        return *self.remarks, *self.failure_messages()

    def to_frame(self) -> "pd.DataFrame":
        """The ``results`` as a table.

        Returns
        -------
        pandas.DataFrame
            A row for each, with its labels, its figures and their errors.
        """
        import pandas as pd

        return pd.DataFrame(self.results)

    def failure_messages(self) -> list[str]:
        """What went wrong in the replicates that raised.

        Returns
        -------
        list of str
            A message for each of ``failures``.
        """
        return [
            f"{row['failed']} of {self.reps} replicates raised, and are left out, in "
            f"{', '.join(f'{name} {value}' for name, value in row['setting'].items())}. "
            f"The commonest error is {max(row['errors'], key=row['errors'].get)}"
            for row in self.failures
        ]

    def _notes(self) -> list[str]:
        return [self.legend, *self.warnings]

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the study's main figure.

        Parameters
        ----------
        ax
            Where to draw; by default, in a new figure.

        Returns
        -------
        matplotlib.axes.Axes
        """
        return self._plot(self.results, ax)

    def __repr__(self) -> str:
        shown = f"{len(self.results)} rows, {self.reps} replicates, seed {self.seed}"
        return f"<StudyResult: {self.study}, {shown}>"


def several(name: str, values: Any, check: Callable[[str, Any], Any]) -> list[Any]:
    """Return an option that takes one value or a list, as a checked list without repeats."""
    many = isinstance(values, Iterable) and not isinstance(values, str)
    checked = [check(name, value) for value in (values if many else [values])]
    if not checked:
        raise checks.bad(name, values, "one or more values")
    return list(dict.fromkeys(checked))


def several_of(name: str, values: Any, options: Collection[str]) -> list[str]:
    """Return `several` names among ``options``, which may be spelled in any case."""
    return several(name, values, partial(checks.choice_in_any_case, options=options))
