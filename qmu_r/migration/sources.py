"""The code of a script, an R Markdown or Quarto document, or a Jupyter notebook."""

import json
import re
import tokenize
from collections import Counter
from dataclasses import dataclass, field
from itertools import takewhile
from pathlib import Path
from typing import Literal

from qmu_r.display import visible
from qmu_r.files.decoding import decode
from qmu_r.files.source import read_source

Language = Literal["r", "python"]

_DOCUMENTS = (".rmd", ".qmd")
_FENCE = re.compile(r"([\s>]*)(`{3,})\s*(?:\{(\w+)(.*)\})?")
_INLINE = re.compile(r"`(?:(r)|\{(r|python)\})[ \t]+([^`]+)`")
_EVAL = re.compile(r"\beval\s*[=:]\s*([^,\s]+)")
_ELSEWHERE = re.compile(r"(?:^|[,\s|])(child|code|file|ref[.-]label)\s*[=:]")
# This finds any sign, in R or Python, that a script may print fewer digits than the default. It is
# wider than the list of R's rounding functions, since a sourced file or a summary may round too.
_ROUNDING = re.compile(
    r"round|signif|format|digits|precision|summary|kable|source|[%:][-+ ,#\d]*\.[\d{*]"
)
# These commands to IPython run the code that follows them.
_WRAPPING = re.compile(r"%%?time\b\s*|%%capture\b.*")
# Only knitr can follow these features. Each pattern is searched for in the whole document.
_FOR_KNITR = {
    "sets eval or error for later chunks": r"opts_(chunk|hooks)\$set\([^)]*\b(eval|error|engine)\b",
    "sets the folder of its chunks": r"\broot[.-]dir\b",
    "has a chunk with another engine": r"^([\s>]*```+\s*\{r\b|#\|).*\bengine\s*[=:]",
    "has a chunk with opts.label": r"\bopts[.-]label\s*[=:]",
    "has a chunk that goes on after an error": r"^([\s>]*```|#\|).*\berror\s*[=:]\s*(T|true)",
    "includes one chunk in another": r"^[\s>]*<<.+>>\s*$",
    "calls knit_exit, knit_child or read_chunk": r"\b(knit_exit|knit_child|read_chunk)\(",
    "has inline code that runs over a line's end": r"(?<!`)`r( [^`\n]*)?\n[^`]*`(?!`)",
}


class NoCodeError(ValueError):
    """A document or a notebook has no code in the language that is wanted."""


@dataclass
class ScriptCode:
    """Lines of code. Those of a document keep their numbers, and its prose becomes blank lines.

    A notebook's lines are numbered through its code cells. ``cell_ends`` are the last lines of the
    cells, whose last value is shown. ``passed_over`` has the lines that cannot run, by their kind.
    """

    lines: list[str] = field(default_factory=list)
    cell_ends: list[int] = field(default_factory=list)
    passed_over: dict[str, list[int]] = field(default_factory=dict)

    @property
    def text(self) -> str:
        return "\n".join([*self.lines, ""])

    @property
    def rounds(self) -> bool:
        """Whether the code may ask for fewer digits than R and Python print by default."""
        return bool(_ROUNDING.search(self.text))

    def pass_over(self, what: str) -> None:
        """Note that the line which comes next is not run."""
        self.passed_over.setdefault(what, []).append(len(self.lines) + 1)


def read_document(path: Path) -> ScriptCode | None:
    """Return all the lines of an R Markdown or Quarto document, or None for any other file."""
    if path.suffix.lower() not in _DOCUMENTS:
        return None
    try:
        return ScriptCode(_split(_text(read_source(path).data)))
    except ValueError as error:
        raise ValueError(f"{visible(path)}: {error}") from None


def _split(text: str) -> list[str]:
    return re.split(r"\r\n?|\n", text)


def read_code(path: Path, language: Language, *, start: Path | None = None) -> ScriptCode:
    """Return the code in ``language`` that the file holds.

    If an R document is to be run, in the folder ``start``, it must be one that knitr would run in
    the same way.
    """
    try:
        text = _text(read_source(path).data)
        lines = _split(text)
        if path.suffix.lower() == ".ipynb":
            code = _from_notebook(text, language)
        elif path.suffix.lower() in _DOCUMENTS:
            code = _from_markdown(lines, language)
            if start is not None:
                _require_plain(lines, is_elsewhere=path.absolute().parent.resolve() != start)
        else:
            return ScriptCode(lines)
        if not code.text.strip():
            raise NoCodeError(f"it has no {language.title()} code to run")
        return code
    except ValueError as error:
        kind = NoCodeError if isinstance(error, NoCodeError) else ValueError
        raise kind(f"{visible(path)}: {error}") from None


def _require_plain(lines: list[str], *, is_elsewhere: bool) -> None:
    """Raise an error if only knitr can run the document as its author meant."""
    if is_elsewhere:
        raise ValueError("it runs in its own folder, which is not the current one")
    text = "\n".join(lines)
    for what, pattern in _FOR_KNITR.items():
        if found := re.search(pattern, text, re.MULTILINE):
            raise ValueError(f"line {text.count(chr(10), 0, found.end()) + 1} {what}")
    labels = Counter(re.findall(r"^[\s>]*```+\s*\{r[ ,]+([\w.-]+)\s*[,}]", text, re.MULTILINE))
    labels += Counter(re.findall(r"\blabel\s*[=:]\s*[\"']?([\w.-]+)", _options_in(lines)))
    if repeated := [label for label, count in labels.items() if count > 1]:
        raise ValueError(f"it uses the chunk {repeated[0]} again")


def _options_in(lines: list[str]) -> str:
    return "\n".join(line for line in lines if line.lstrip(" >").startswith(("```", "#|")))


def _text(data: bytes) -> str:
    try:
        return decode(data, None)[0]
    except ValueError:  # Its messages are about tables, and name options that only they have.
        raise ValueError("this is not text in one encoding; save the script as UTF-8") from None


def _from_notebook(text: str, language: Language) -> ScriptCode:
    try:
        notebook = json.loads(text)
        cells = ["".join(x["source"]) for x in notebook["cells"] if x["cell_type"] == "code"]
        kernel = notebook.get("metadata", {}).get("kernelspec", {}).get("language", language)
    except (ValueError, LookupError, TypeError, AttributeError):
        raise ValueError("this is not a Jupyter notebook of format 4") from None
    code = ScriptCode()
    if str(kernel).lower() != language:
        return code
    for cell in cells:
        is_foreign = language == "python" and cell.startswith("%%") and not _WRAPPING.match(cell)
        if is_foreign:
            code.pass_over(cell.split()[0])
        for line in cell.split("\n"):
            _add_line(code, "" if is_foreign else line, language)
        code.cell_ends.append(len(code.lines))
    return code


def _add_line(code: ScriptCode, line: str, language: Language) -> None:
    """Add a line of a cell, unless it is a command to IPython or to the shell."""
    command = re.match(r"(\s*)(%%?\w+|!(?!=))", line) if language == "python" else None
    if command and not _is_open(code.lines[code.cell_ends[-1] if code.cell_ends else 0 :]):
        if _WRAPPING.match(line.lstrip()):
            line = _WRAPPING.sub("", line, count=1)
        else:
            code.pass_over("commands to the shell" if command[2] == "!" else command[2])
            line = f"{command[1]}pass"
    code.lines.append(line)


def _is_open(lines: list[str]) -> bool:
    """Whether the next line goes on with the last statement, so that a % there is an operator."""
    try:
        for _ in tokenize.generate_tokens(iter([f"{line}\n" for line in lines]).__next__):
            pass
    except tokenize.TokenError:
        return True
    except SyntaxError:  # Python itself will say so.
        pass
    return False


def evaluates_by_default(lines: list[str]) -> bool:
    """False if a Quarto document's header has ``eval: false`` under ``execute:``."""
    header = takewhile(lambda line: line.strip() != "---", lines[1:]) if lines[0] == "---" else ()
    pattern = r"^execute:[^\n]*(\n[ \t]+[^\n]*)*?\s+eval:\s*false"
    return not re.search(pattern, "\n".join(header), re.MULTILINE)


def _from_markdown(lines: list[str], language: Language) -> ScriptCode:
    code, default = ScriptCode(), "TRUE" if evaluates_by_default(lines) else "FALSE"
    while len(code.lines) < len(lines):
        start = len(code.lines)
        if not (fence := _FENCE.match(lines[start])) or "`" in lines[start][fence.end() :]:
            code.lines.append(_inline(lines[start], language))
            continue
        indent, ticks, engine, options = fence.groups("")
        closing = re.compile(rf"[\s>]*{ticks}`*\s*")
        ends = (at for at in range(start + 1, len(lines)) if closing.fullmatch(lines[at]))
        if (end := next(ends, None)) is None:
            raise ValueError(f"the chunk at line {start + 1} has no end")
        body = [line.removeprefix(indent) for line in lines[start + 1 : end]]
        is_run = engine.lower() == language and _is_evaluated(options, body, start + 1, default)
        if engine and not is_run:
            is_ours = engine.lower() == language
            code.pass_over("chunks with eval=FALSE" if is_ours else f"chunks in {engine}")
        for line in ["", *body, ""]:
            _add_line(code, line if is_run else "", language)
        code.cell_ends.append(len(code.lines))
    return code


def _is_evaluated(header: str, body: list[str], line: int, default: str) -> bool:
    """Whether a chunk runs. As in knitr, an option in its first lines overrides its header."""
    own = [text for text in takewhile(lambda x: x.startswith("#|"), body) if "-cap:" not in text]
    # Quoted text is dropped, since a caption may contain words that look like options.
    options = " ".join(re.sub(r"\"[^\"]*\"|'[^']*'", '""', text) for text in [header, *own])
    given = [default, *_EVAL.findall(options)][-1]
    if given in ("F", "FALSE", "false"):
        return False
    if given not in ("T", "TRUE", "true"):
        raise ValueError(f"the chunk at line {line} must have eval TRUE or FALSE; got {given}")
    if found := _ELSEWHERE.search(options):
        raise ValueError(
            f"the chunk at line {line} takes its code from elsewhere, by the option {found[1]}. "
            "Put that code in the chunk"
        )
    return True


def _inline(line: str, language: Language) -> str:
    """Return a statement that prints a line of prose with its inline code evaluated, or ""."""
    parts, end = [], 0
    for found in _INLINE.finditer(line):
        if (found[1] or found[2]) == language:
            shown = ".inline" if language == "r" else ""  # See r/printing.R.
            parts += [_words(line[end : found.start()]), f"{shown}({found[3]})"]
            end = found.end()
    if not parts:
        return ""
    arguments = ", ".join([*parts, _words(line[end:])])
    return f'cat({arguments}, "\\n")' if language == "r" else f"print({arguments})"


def _words(prose: str) -> str:
    """Return the prose as a string literal, without Markdown's emphasis."""
    return json.dumps(re.sub("[*`]", "", prose), ensure_ascii=False)
