"""What changed between two records, the worst first."""

import json
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from enum import IntEnum
from typing import Any

from qmu_r.analysis.verdict import WORST_FIRST

Record = Mapping[str, Any]
_NOTABLE = 1e-3  # A figure that moves by a smaller share is the same in the three digits shown.


class _Rank(IntEnum):
    """The order in which changes are listed."""

    WORSE_VERDICT = 0
    # A component or a requirement has gone, a requirement is looser, there is a new waiver, or the
    # part or the requirement's reference is another.
    EASED = 1
    NEW_CONDITION = 2
    HIGHER_PI = 3
    SETTING = 4
    DATA = 5
    BETTER = 6
    OTHER = 7


@dataclass(frozen=True)
class Change:
    """One change of a ``component``, which is None for the system and for the whole programme.

    ``kind`` is "verdict", "figure", "setting", "data" or "component", and ``name`` says which.
    """

    component: str | None
    kind: str
    name: str
    before: Any
    after: Any
    sentence: str
    _rank: tuple[_Rank, float]


def changes(before: Record, after: Record) -> list[Change]:
    found = [
        *_of_verdict(None, "The verdict on all requirements", before["verdict"], after["verdict"])
    ]
    old, new = ({None: x["system"], **x["components"]} for x in (before, after))
    for name in dict.fromkeys([*new, *old]):
        first, second, who = old.get(name), new.get(name), name or "The system"
        if first and second:
            found += [
                *_of_requirement(name, who, first, second),
                *_of_figures(name, who, first, second),
            ]
            found += [*_of_settings(name, who, first, second), *_of_data(name, who, first, second)]
        elif first or second:
            verdict = _verdict(second) if second else None
            rank = (
                _Rank.EASED
                if first
                else _Rank.OTHER
                if verdict in (None, "met")
                else _Rank.WORSE_VERDICT
            )
            said = f"{who} is no longer assessed." if first else f"{who} is new."
            said += f" Its requirement is {verdict}." if verdict else ""
            found.append(
                Change(name, "component", "present", bool(first), bool(second), said, (rank, 0))
            )
    for key in ("part", "reference"):
        if before[key] != after[key]:
            said = f'The {key} was "{before[key]}", and is "{after[key]}".'
            found.append(
                Change(None, "setting", key, before[key], after[key], said, (_Rank.EASED, 0))
            )
    if before["version"] != after["version"]:
        versions = before["version"], after["version"]
        said = "The version of qmu-r was {}, and is {}.".format(*versions)
        found.append(Change(None, "setting", "version", *versions, said, (_Rank.OTHER, 0)))
    return sorted(found, key=lambda each: each._rank)


def _verdict(part: Record) -> str | None:
    return (part["requirement"] or {}).get("verdict")


def _of_verdict(name: str | None, what: str, before: Any, after: Any) -> Iterator[Change]:
    if before != after:
        old, new = (WORST_FIRST.index(x or "met") for x in (before, after))
        rank = _Rank.EASED if after is None else _Rank.WORSE_VERDICT if new < old else _Rank.BETTER
        first, second = (f'"{x}"' if x else "none" for x in (before, after))
        said = f"{what} was {first}, and is {second}."
        yield Change(name, "verdict", "verdict", before, after, said, (rank, new))


def _of_requirement(name: str | None, who: str, before: Record, after: Record) -> Iterator[Change]:
    yield from _of_verdict(name, f"{who}: the verdict", _verdict(before), _verdict(after))
    if _verdict(before) == _verdict(after) == "met":
        old, new = (
            [x["kind"] for x in each["requirement"]["conditions"]] for each in (before, after)
        )
        if {*old} != {*new}:
            rank = _Rank.NEW_CONDITION if {*new} - {*old} else _Rank.BETTER
            first, second = (", ".join(dict.fromkeys(x)) or "none" for x in (old, new))
            said = f"{who}: the conditions were {first}, and are {second}."
            yield Change(name, "verdict", "conditions", old, new, said, (rank, 0))
    old, new = (
        sorted(
            x["name"]
            for x in each["results"]["assumptions"]
            if x["status"] == "failed" and not x["owner"]
        )
        for each in (before, after)
    )
    if old != new:
        rank = _Rank.NEW_CONDITION if {*new} - {*old} else _Rank.BETTER
        first, second = (", ".join(f'"{x}"' for x in each) or "none" for each in (old, new))
        said = f"{who}: the failed checks were {first}, and are {second}."
        yield Change(name, "verdict", "failed checks", old, new, said, (rank, 0))


def _of_figures(name: str | None, who: str, before: Record, after: Record) -> Iterator[Change]:
    old, new = before["results"]["pi"], after["results"]["pi"]
    if any(_differ(old[end], new[end]) for end in ("estimate", "upper")):
        rise = math.log(max(new["upper"], 1e-300) / max(old["upper"], 1e-300))
        first, second = (f"{x['estimate']:.3g} (at most {x['upper']:.3g})" for x in (old, new))
        rank = _Rank.HIGHER_PI if rise > 0 else _Rank.BETTER
        yield Change(
            name,
            "figure",
            "pi",
            old,
            new,
            f"{who}: pi was {first}, and is {second}.",
            (rank, -rise),
        )
    others = [("MTF", before["results"]["mtf"], after["results"]["mtf"])]
    for covariate, alarm in after.get("alarms", {}).items():
        others.append((f"the alarm for {covariate}", before["alarms"].get(covariate), alarm))
    for what, old, new in others:
        if old and new and any(_differ(old[end], new[end]) for end in ("estimate", "lower")):
            first, second = (
                f"{_shown(x['estimate'])} (from {_shown(x['lower'])})" for x in (old, new)
            )
            said = f"{who}: {what} was {first}, and is {second}."
            yield Change(name, "figure", what, old, new, said, (_Rank.OTHER, 0))


def _differ(before: float | None, after: float | None) -> bool:
    if before is None or after is None:
        return before != after
    return not math.isclose(before, after, rel_tol=_NOTABLE)


def _shown(value: float | None) -> str:
    return "no bound" if value is None else f"{float(f'{value:.3g}'):,.10g}"


def _of_settings(name: str | None, who: str, before: Record, after: Record) -> Iterator[Change]:
    for key, new in after["settings"].items():
        # A setting that an earlier release did not have was at its default.
        if (old := before["settings"].get(key, new)) != new:
            is_looser = key == "require_pi" and (new or 1) > (old or 1)
            is_waived = key == "waive" and new.keys() - old.keys()
            rank = _Rank.EASED if is_looser or is_waived else _Rank.SETTING
            first, second = (
                "not given" if x in (None, [], {}) else json.dumps(x, ensure_ascii=False)
                for x in (old, new)
            )
            said = f"{who}: {key} was {first}, and is {second}."
            yield Change(name, "setting", key, old, new, said, (rank, 0))


def _of_data(name: str | None, who: str, before: Record, after: Record) -> Iterator[Change]:
    old, new = before.get("input"), after.get("input")
    if old and new and any(old[key] != new[key] for key in ("sha256", "rows")):
        what = "the file has changed" if old["sha256"] != new["sha256"] else "other rows are taken"
        first, second = (each["results"]["failures"] for each in (before, after))
        said = (
            f"{who}: {what}. The rows went from {old['rows']:,} to {new['rows']:,}, and the "
            f"failures from {first:,} to {second:,}."
        )
        yield Change(name, "data", "input", old, new, said, (_Rank.DATA, 0))
