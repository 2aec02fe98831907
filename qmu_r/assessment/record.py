"""An assessment's record, in plain values. Records are stored, so later releases must read them."""

import json
from collections.abc import Mapping
from dataclasses import fields
from datetime import date
from importlib.metadata import version
from typing import Any

from qmu_r.analysis.margins.pass_fail import PassFail
from qmu_r.analysis.margins.result import Analysis, quantile_at_phi
from qmu_r.analysis.systems.result import SystemAnalysis
from qmu_r.analysis.verdict import Judgement
from qmu_r.assessment.changes import changes
from qmu_r.assessment.result import Assessment, ageing_of, judgements_of, parts_of, programme_in
from qmu_r.assessment.spec import ComponentSpec
from qmu_r.files.source import FilePath, name_of, read_source
from qmu_r.plain import plain

FORMAT = 1
_KIND = "qmu-r assessment"
_OF_A_COMPONENT = (
    *("n", "pi", "mtf", "ms", "failures", "missing", "n_threshold", "tail", "extrapolated"),
    *("warnings", "assumptions", "censored", "lots", "between_lots", "covariate", "slope", "sides"),
    *("families", "parameters", "coefficients", "steps"),
)
_OF_A_SYSTEM = (
    *("diagram", "pi", "mtf", "ms", "ranking", "ranked_by"),
    *("assumption", "assumptions", "warnings"),
)


def component_figures(result: Analysis | PassFail) -> dict[str, Any]:
    quantile = quantile_at_phi(result) if isinstance(result, Analysis) else {}
    found = {key: getattr(result, key, None) for key in _OF_A_COMPONENT}
    return found | {"quantile": next(iter(quantile.values()), None)}


def system_figures(system: SystemAnalysis) -> dict[str, Any]:
    return {key: getattr(system, key) for key in _OF_A_SYSTEM}


def settings_of(spec: ComponentSpec) -> dict[str, Any]:
    """Every setting, with the defaults, under its key and in a form that the key takes."""
    found = {each.name: getattr(spec, each.name) for each in fields(spec)}
    found["at"] = spec.at.get("", spec.at)
    return plain(found)


def _requirement(pi: float | None, judgement: Judgement | None) -> dict[str, Any] | None:
    if judgement is None:
        return None
    goal = f"The requirement of pi at most {pi:g} is {judgement.verdict}"
    return {
        "pi": pi,
        "verdict": judgement.verdict,
        "sentence": goal + judgement.reasons(),
        "conditions": judgement.conditions,
        "contradicted": judgement.vetoes,
        "fallbacks": judgement.lifted,
    }


def record_of(found: Assessment, previous: FilePath | Mapping[str, Any] | None) -> dict[str, Any]:
    programme, judgements, system = programme_in(found), judgements_of(found), None
    if found.system is not None:
        own = {
            key: getattr(programme.defaults, key) for key in ("conf_level", "assume_independent")
        }
        own |= {key: getattr(programme, key) for key in ("system", "paired", "require_pi")}
        system = {
            "settings": own | {"no_extrapolation": programme.defaults.no_extrapolation},
            "results": system_figures(found.system),
            "requirement": _requirement(programme.require_pi, judgements.get("")),
            "alarms": {each.ageing.label.name: each.alarm for each in ageing_of(found)},
            "met_from": {each.ageing.label.name: each.met_from for each in ageing_of(found)},
        }
    components = {
        name: {
            "input": part.input,
            "settings": settings_of(part.spec),
            "results": component_figures(part.result),
            "requirement": _requirement(part.spec.require_pi, part.judgement),
            "notes": part.notes,
        }
        for name, part in parts_of(found).items()
    }
    record: dict[str, Any] = plain(
        {
            "kind": _KIND,
            "format": FORMAT,
            "version": version("qmu-r"),
            "date": date.today().isoformat(),
            **{key: getattr(programme, key) for key in ("title", "part", "reference", "analyst")},
            "programme": {"file": programme.file, "sha256": programme.sha256},
            "verdict": found.verdict() if judgements else None,
            "system": system,
            "components": components,
            "waivers": found.waivers,
            "warnings": found.warnings,
        }
    )
    return record if previous is None else record | _compared(record, previous)


def _compared(record: dict[str, Any], previous: FilePath | Mapping[str, Any]) -> dict[str, Any]:
    name = "the previous record" if isinstance(previous, Mapping) else name_of(previous)
    try:
        earlier = (
            previous if isinstance(previous, Mapping) else json.loads(read_source(previous).data)
        )
        if not isinstance(earlier, Mapping) or earlier.get("kind") != _KIND:
            raise ValueError("it is no record of an assessment, as `qmu-r assess --json` gives")
        if earlier["format"] > FORMAT:
            raise ValueError(f"it has format {earlier['format']}, which needs a later qmu-r")
        about = {key: earlier[key] for key in ("title", "date", "version", "verdict")}
        return {"previous": about, "changes": plain(changes(earlier, record))}
    except (json.JSONDecodeError, UnicodeDecodeError, RecursionError) as error:
        raise ValueError(f"{name}: it is not valid JSON: {error}") from None
    except (KeyError, TypeError, AttributeError) as error:
        raise ValueError(f"{name}: the record is damaged, at {error}") from None
    except ValueError as error:
        raise ValueError(f"{name}: {error}") from None
