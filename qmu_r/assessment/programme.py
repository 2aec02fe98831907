"""A programme file: its components' descriptions, its diagram and its requirement."""

import codecs
import tomllib
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from qmu_r.assessment import keys
from qmu_r.assessment.spec import ComponentSpec
from qmu_r.files.source import FilePath, name_of, read_source

FORMAT = 1
# If a component has one key of such a set, it takes none of that set from the defaults.
_ALTERNATIVES = (
    {"column", "performance", "pass_fail"},
    {"censored", "event", "upper_end"},
    {"threshold", "limits"},
)
_OF_COUNTS = {"failures", "trials", "conf_level", "require_pi", "no_extrapolation"}


@dataclass(frozen=True)
class Programme:
    """What a programme file says. A component whose keys are at fault has no description.

    ``defaults`` also give the system's own level and options. Files are sought from the ``folder``.
    """

    file: str = ""
    sha256: str = ""
    folder: Path = Path()
    title: str = ""
    part: str = ""
    reference: str = ""
    analyst: str = ""
    system: str | None = None
    require_pi: float | None = None
    paired: bool = False
    defaults: ComponentSpec = field(default_factory=ComponentSpec)
    components: Mapping[str, ComponentSpec | None] = field(default_factory=dict)
    faults: tuple[str, ...] = ()


def read_programme(path: FilePath) -> Programme:
    try:
        source = read_source(path)
        content = tomllib.loads(_decoded(source.data), parse_float=keys.WrittenNumber)
    except tomllib.TOMLDecodeError as error:
        hint = ". In a path, write / for \\" if "\\" in str(error) or "hex" in str(error) else ""
        raise ValueError(f"{name_of(path)}: this is not valid TOML: {error}{hint}") from None
    except RecursionError:
        raise ValueError(f"{name_of(path)}: its tables are nested too deeply") from None
    except ValueError as error:
        raise ValueError(f"{name_of(path)}: {error}") from None
    found = programme_of(content)
    return replace(found, file=Path(path).name, sha256=source.sha256, folder=Path(path).parent)


def _decoded(data: bytes) -> str:
    """TOML is UTF-8, but Windows's editors and PowerShell may save it with a mark, or as UTF-16."""
    is_wide = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        return data.decode("utf-16" if is_wide else "utf-8-sig")
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise ValueError(f"line {line} is not UTF-8; save the file in that encoding") from None


def programme_of(content: Mapping[str, Any]) -> Programme:
    """The programme that a file's ``content`` describes, with all the faults of its keys."""
    if isinstance(version := content.get("format"), int) and version > FORMAT:
        raise ValueError(f"the programme has format {version}, which needs a later qmu-r")
    faults = [] if version else [f"format: add the line format = {FORMAT} at the top"]
    tables = {name: content.get(name, {}) for name in ("defaults", "components")}
    top = {key: value for key, value in content.items() if key not in tables}
    given = _read("", top, keys.OF_THE_PROGRAMME, faults)
    given.pop("format", None)
    count = len(faults)
    defaults = _read("[defaults]: ", tables["defaults"], keys.OF_A_COMPONENT, faults)
    are_defaults_sound = len(faults) == count
    if given.get("paired") and "system" not in top:
        faults.append("paired: it says how a system's rows are related, and there is no system")
    if not isinstance(tables["components"], Mapping) or not tables["components"]:
        faults.append("components: there must be one or more, each as a table [components.NAME]")
        tables["components"] = {}
    components: dict[str, ComponentSpec | None] = {}
    for name, table in tables["components"].items():
        count, whose = len(faults), f"component {name!r}: "
        own = _read(whose, table, keys.OF_A_COMPONENT, faults)
        if not name.strip():
            faults.append("components: each must have a name")
        if len(faults) == count and are_defaults_sound:
            own = _with_defaults(own, defaults)
            faults += [whose + fault for fault in _faults_of_its_kind(own)]
        if "system" not in top and "require_pi" in given:  # Each component must then meet it.
            own["require_pi"] = min(given["require_pi"], own.get("require_pi", 1))
        is_sound = len(faults) == count and are_defaults_sound
        components[name] = ComponentSpec(**own) if is_sound else None
    return Programme(
        **given, defaults=ComponentSpec(**defaults), components=components, faults=(*faults,)
    )


def _read(
    whose: str, table: Any, readers: Mapping[str, keys.Reader], faults: list[str]
) -> dict[str, Any]:
    """The table's sound keys. Each other one adds to the ``faults``."""
    if not isinstance(table, Mapping):
        faults.append(f"{whose}it must be a table of keys")
        return {}
    found = {}
    for key, value in table.items():
        try:
            if key not in readers:
                raise ValueError(_misplaced(key, readers))
            found[key] = readers[key](key, value)
        except ValueError as error:
            faults.append(f"{whose}{error}")
    return found


def _misplaced(key: str, readers: Mapping[str, keys.Reader]) -> str:
    if readers is keys.OF_A_COMPONENT and key in keys.OF_THE_PROGRAMME:
        return f"the key {key!r} belongs at the top of the file, above every [table]"
    if readers is keys.OF_THE_PROGRAMME and key in keys.OF_A_COMPONENT:
        return f"the key {key!r} belongs under [defaults], or under a component"
    tables = ("components", "defaults") if readers is keys.OF_THE_PROGRAMME else ()
    return keys.unknown(key, [*readers, *tables])


def _with_defaults(own: dict[str, Any], defaults: dict[str, Any]) -> dict[str, Any]:
    if own.keys() & {"failures", "trials"}:
        return {key: value for key, value in defaults.items() if key in _OF_COUNTS} | own
    replaced = {key for keys in _ALTERNATIVES if keys & own.keys() for key in keys}
    replaced |= {"fail_when"} if "limits" in own else set()
    merged = {
        key: defaults[key] | own[key]
        for key in ("where", "waive")
        if key in own and key in defaults
    }
    return {key: value for key, value in defaults.items() if key not in replaced} | own | merged


def _faults_of_its_kind(given: dict[str, Any]) -> list[str]:
    """A component has either a file or counts."""
    if not given.keys() & {"failures", "trials"}:
        return [] if "file" in given else ["give its file, or else its failures and trials"]
    lacking = [f"{key} is needed too" for key in ("failures", "trials") if key not in given]
    extra = [key for key in given if key not in _OF_COUNTS]
    return lacking + [f"{key} does not go with failures and trials" for key in extra]
