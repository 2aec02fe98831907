"""What `assess` returns."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

from qmu_r.analysis.margins.pass_fail import PassFail
from qmu_r.analysis.margins.result import Analysis
from qmu_r.analysis.systems.ageing import Ageing, in_several_units, shared_covariates
from qmu_r.analysis.systems.result import SystemAnalysis
from qmu_r.analysis.verdict import Judgement, Verdict, contradicted, grounds_of, judge, worst
from qmu_r.assessment.programme import Programme
from qmu_r.assessment.spec import ComponentSpec
from qmu_r.display import Tabular
from qmu_r.estimate import Estimate

if TYPE_CHECKING:
    import pandas as pd

    from qmu_r.files.source import FilePath


@dataclass(frozen=True)
class RecordedInput:
    """A component's ``file``, as the programme names it, and how many of its rows were taken."""

    file: str
    sha256: str
    rows: int
    rows_left_out: int


@dataclass(frozen=True)
class Assessed:
    """One component's description and result.

    ``margin`` says what fails. ``notes`` and ``input_warnings`` are about its file.
    """

    spec: ComponentSpec
    result: Analysis | PassFail
    input: RecordedInput | None = None
    margin: str = ""
    notes: tuple[str, ...] = ()
    input_warnings: tuple[str, ...] = ()
    rows: frozenset[int] = frozenset()  # Their places in the file, if a paired system needs them.

    @cached_property
    def judgement(self) -> Judgement | None:
        """The judgement of its own requirement, or None if it has none."""
        if (pi := self.spec.require_pi) is None:
            return None
        return judge(grounds_of(self.result), pi, not self.spec.no_extrapolation)


@dataclass(frozen=True)
class Waiver:
    """The waiver of a component's ``check``, and why any verdict needs it, or why none does."""

    component: str
    check: str
    reason: str
    is_needed: bool
    status: str


@dataclass(frozen=True)
class SystemAlarm:
    """A shared covariate. With a requirement, it has an ``alarm``, and any late start of "met"."""

    ageing: Ageing
    alarm: Estimate | None = None
    met_from: float | None = None


@dataclass(frozen=True, repr=False)
class Assessment(Tabular):
    """A programme's components, its system and its verdict.

    Attributes
    ----------
    system
        The result for the diagram, or None if the programme has none.
    """

    _programme: Programme
    _parts: Mapping[str, Assessed]
    system: SystemAnalysis | None

    @property
    def title(self) -> str:
        """The programme's title, or else the name of its file."""
        return self._programme.title or self._programme.file or "Assessment"

    @property
    def components(self) -> dict[str, Analysis | PassFail]:
        """Each component's result, as `analyze` or `pass_fail` gives it."""
        return {name: each.result for name, each in self._parts.items()}

    def verdict(self) -> Verdict:
        """Judge all the requirements: the system's, and each component's own.

        Returns
        -------
        str
            "not met" if any is not met; or else "not shown" if any is not shown; or else "met".
        """
        if not (judgements := judgements_of(self)):
            raise ValueError("a verdict needs a requirement: give the programme a require_pi")
        return worst(each.verdict for each in judgements.values())

    def record(self, previous: "FilePath | Mapping[str, Any] | None" = None) -> dict[str, Any]:
        """The whole record, as ``qmu-r assess --json`` prints it.

        Parameters
        ----------
        previous
            An earlier record, or its file. What has changed since is then under "changes".

        Returns
        -------
        dict
            Of plain values, which `json.dump` can write.
        """
        from qmu_r.assessment.record import record_of

        return record_of(self, previous)

    @cached_property
    def waivers(self) -> tuple[Waiver, ...]:
        """Each waiver: its ``component``, ``check``, ``reason``, ``is_needed`` and ``status``."""
        used = {
            (veto.owner or name, veto.check)
            for name, each in judgements_of(self).items()
            for veto in each.waived
        }
        blocked = {name for name, x in judgements_of(self).items() if x.is_within and x.vetoes}
        if self.system is not None and "" in blocked:
            blocked |= {*self.system.components}
        found = []
        for name, part in self._parts.items():
            vetoes = {each.check for each in contradicted(part.result.assumptions)}
            for check, reason in part.spec.waive.items():
                status = "not needed, as that check withholds nothing"
                if is_needed := (name, check) in used:
                    status = "a condition of the verdict"
                elif check in vetoes and name in blocked:
                    status = "not enough, as another failed check is not waived"
                elif check in vetoes:
                    status = "not needed, as no verdict turns on that failed check"
                found.append(Waiver(name, check, reason, is_needed, status))
        return tuple(found)

    @cached_property
    def warnings(self) -> tuple[str, ...]:
        """All warnings, in plain words. Those of a component start with its name."""
        own = [
            f"{name}: {text}"
            for name, part in self._parts.items()
            for text in (*part.input_warnings, *part.result.warnings)
        ]
        return tuple(dict.fromkeys([*general_warnings(self), *own]))

    @cached_property
    def _system_judgement(self) -> Judgement | None:
        if self.system is None or (pi := self._programme.require_pi) is None:
            return None
        return judge(grounds_of(self.system), pi, self._may_extrapolate)

    @property
    def _may_extrapolate(self) -> bool:
        """Whether the system may extrapolate, which it may only if all its components may."""
        names = self.system.components if self.system else ()
        specs = self._programme.defaults, *(self._parts[name].spec for name in names)
        return not any(each.no_extrapolation for each in specs)

    @cached_property
    def _ageing(self) -> list[SystemAlarm]:
        shared = shared_covariates(self.system) if self.system else []
        if (pi := self._programme.require_pi) is None:
            return [SystemAlarm(each) for each in shared]
        rule = pi, self._may_extrapolate
        return [SystemAlarm(each, each.alarm(*rule), each.met_from(*rule)) for each in shared]

    def to_frame(self) -> "pd.DataFrame":
        """A row for any system and for each component: pi, its requirement and its verdict."""
        import pandas as pd

        rows = {
            name or "(the system)": [*_ends(result.pi), required, judgement and judgement.verdict]
            for name, result, required, judgement in rows_of(self)
        }
        columns = ["pi", "lower", "upper", "require_pi", "verdict"]
        return pd.DataFrame.from_dict(rows, "index", columns=columns)

    def __repr__(self) -> str:
        counts = f"components: {len(self._parts)}, warnings: {len(self.warnings)}"
        return f"Assessment({self.title!r}, {counts})"

    def _notes(self) -> list[str]:
        needs = [
            f"{name or 'The system'} needs that {condition}."
            for name, each in judgements_of(self).items()
            for condition in each.conditions
        ]
        return [*needs, *self.warnings]


def _ends(pi: Estimate) -> tuple[float, float, float]:
    return pi.estimate, pi.lower, pi.upper


Row = tuple[str, Analysis | PassFail | SystemAnalysis, float | None, Judgement | None]


def rows_of(found: Assessment) -> Iterator[Row]:
    """Each name, result, requirement and judgement. Any system is first, and has the empty name."""
    if found.system is not None:
        yield "", found.system, found._programme.require_pi, found._system_judgement
    for name, part in found._parts.items():
        yield name, part.result, part.spec.require_pi, part.judgement


def judgements_of(found: Assessment) -> dict[str, Judgement]:
    return {name: judgement for name, _, _, judgement in rows_of(found) if judgement}


def programme_in(found: Assessment) -> Programme:
    return found._programme


def parts_of(found: Assessment) -> Mapping[str, Assessed]:
    return found._parts


def ageing_of(found: Assessment) -> list[SystemAlarm]:
    """Each covariate that the system's components share, with any alarm age."""
    return found._ageing


def general_warnings(found: Assessment) -> list[str]:
    """The warnings that are of the programme or the system, and not of one component's data."""
    parts, system = found._parts, found.system
    own = {f"{name}: {text}" for name, part in parts.items() for text in part.result.warnings}
    messages = [text for text in (system.warnings if system else ()) if text not in own]
    counted = {*judgements_of(found)}
    counted |= {*system.components} if system and "" in counted else set()
    if idle := [name for name in parts if counted and name not in counted]:
        messages.append(f"No requirement counts these components: {', '.join(idle)}.")
    for ageing in shared_covariates(system) if system else ():
        if len({*ageing.in_use.values()}) > 1:
            values = ", ".join(f"{name} at {value:g}" for name, value in ageing.in_use.items())
            messages.append(f"The system's pi mixes values of {ageing.label.name}: {values}.")
    for name in in_several_units(system) if system else ():
        messages.append(
            f"The system has no alarm for {name}, as its components' units of it differ."
        )
    for each in found.waivers:
        if not each.is_needed:
            messages.append(f"The waiver of {each.check} for {each.component} is {each.status}.")
    return messages
