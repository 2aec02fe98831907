"""Messages name the command's flags. This spells those as Python, or a programme file, has them."""

import re
from collections.abc import Callable

_NUMBER = r"-?\d[\d.]*(?:e[-+]?\d+)?"
# The word after a flag is its value if it is one of these, is in quotes, or ends its clause.
_VALUE = (
    rf"(?:{_NUMBER}(?<!\.)|[A-Z]+|comma|point|space|none|above|below)(?![\w=])"
    r"|'[^']*'"
    r"|(?!(?:says|too|first)\b)[^\s,;'\"]*[^\s,;.'\"](?=[,;]|\.?$|\. | if )"
)
# Text in quotes is the user's, and a flag in brackets stands beside its Python name already.
_FLAG = re.compile(
    rf"""(?<!\w)'[^']*'|"[^"]*"|\(--[^)]*\)|(?<!\S)--([a-z][a-z-]*)(?: (?!--)({_VALUE}))?"""
)
_IN_PYTHON = {"column": "columns", "missing": "na_values"}
_SWITCHES = {"header": ("header", True), "no-header": ("header", False), "paired": ("paired", True)}


def in_python(text: str) -> str:
    """``text``, with the arguments of `read_table` in place of flags.

    Examples
    --------
    >>> print(in_python("give --missing -99, or --decimal comma, or see --column"))
    give na_values=-99, or decimal="comma", or see columns=
    """

    def spell(name: str, value: object) -> str:
        return f"{_IN_PYTHON.get(name, name)}={'' if value is None else value}"

    return _respelled(text, spell)


def in_a_programme(text: str) -> str:
    """``text``, with the keys of a programme file in place of flags."""

    def spell(name: str, value: object) -> str:
        shown = str(value).lower() if isinstance(value, bool) else value
        return f"`{name}`" if value is None else f"`{name} = {shown}`"

    return _respelled(text, spell)


def _respelled(text: str, spell: Callable[[str, object], str]) -> str:
    def replacement(found: re.Match[str]) -> str:
        flag, value = found.groups()
        if flag is None:
            return found[0]
        if flag in _SWITCHES:
            return spell(*_SWITCHES[flag]) + (f" {value}" if value else "")
        is_text = value is not None and not re.fullmatch(rf"{_NUMBER}|'.*'", value)
        return spell(flag.replace("-", "_"), f'"{value}"' if is_text else value)

    return _FLAG.sub(replacement, text)
