"""Reads the figures in printed text, each with its label. Other digits are just wording.

Wording is what R and pandas add to a value, such as ``[1]`` and the numbers of a table's rows, and
what the script spells out between quotes, such as the 95 of "95% interval".
"""

import math
import re
from bisect import bisect_right
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import pairwise, takewhile

from qmu_r.migration.transcript import OutputLine, lines_of
from qmu_r.migration.workspaces import Site

# The lines in which R's summaries name their data or explain themselves, and its progress bar.
_ADDED_BY_R = (
    r"^(?:Signif\. codes:|Levels:|data:  |Response: |alternative hypothesis:).*",
    r"^(?:# A tibble:| \[ reached ).*|\|[= ]+\| +\d+%",
)
_ADDED = (
    # R's headings and indices, which a twin may imitate, and the usual confidence levels.
    r"(?:1st|3rd) Qu\.|NA's",
    r"^\s*\[\d+\](?=\s+\S)|\[\d+,\]|\[,\d+\]|\[\[\d+\]\]|\[1:\d+(?:, 1:\d+)*\]|^, , .*",
    r"(?<![\d.])(?:[589]0|95|97\.5|99|99\.9) ?(?:%|percent)(?= (?i:conf|cred|pred|interval|CI\b))",
    # The types and shapes that numpy and pandas print, and the syntax of a formula's terms.
    r"^(?:Name: .*)?(?:Length: \d+, )?dtype: \w+$|\[\d+ rows x \d+ columns\]",
    r"\bnp\.(?:(?:float|int)\d+\()?|\barray\(|\bC\(|\[T\.",
)
# These are escaped letters, memory addresses and terminal colours.
_CODES = r"<U\+\w+>|<[^<>]*0x[0-9a-fA-F]+>|\x1b\[[\d;]*m"
_NUMBER = r"""
    (?:(?<![\d)])[-+\u2212])?
    (?:(?<![\d.,])\d{1,3}(?:,\d{3})+(?!,?\d)|(?<![\d.])\d+|(?<![\w.])(?=\.\d))
    (?:\.\d+|\.(?![\w.]))?(?:[eE][-+]?\d+)?
"""
# A word may end in a digit or two, as B10 does. More are a number that lacks a space before it.
_WORD = r"[^\W\d_]+(?:(?<=[A-Za-z])\d{1,2}(?!\.?\d))?"
_CONSTANTS = {"true": 1.0, "false": 0.0, "inf": math.inf, "-inf": -math.inf}
_PARTS = (
    r"(?P<tiny><\s?2(?:\.2)?e-16)"
    r"|(?P<constant>(?<!\w)(?:TRUE|FALSE|True|False|NA|NaN|nan|None|-?[Ii]nf)(?![^\W_]|_\w))"
    rf"|(?P<number>(?x:{_NUMBER}))(?P<percent> ?%)?|(?P<word>{_WORD})|(?P<bracket>[\[\]])"
)
_TOKEN = re.compile(rf"(?P<added>{'|'.join([_CODES, *_ADDED])})|{_PARTS}")
_R_TOKEN = re.compile(rf"(?P<added>{'|'.join([_CODES, *_ADDED, *_ADDED_BY_R])})|{_PARTS}")
# In text that the R script writes itself, "Levels: 3" and "[3] units" do hold a figure.
_FREE_TOKEN = re.compile(rf"(?P<added>{_CODES})|{_PARTS}")
_CELL = re.compile(r"\S+")
_CALL_TITLE, _CALL = re.compile(r"(?i)\$?call ?:? ?"), re.compile(r"(Call: +)?[\w.:]+\(")
_PERCENTAGES = re.compile(r"(?:\s+[\d.]+ ?%)+\s*")
_LONGEST_WORDING = 1000  # A longer text between quotes is data, as for read.table(text = ).
_PLACEHOLDER = re.compile(r"%[-+#0-9.']*[a-zA-Z]|\{[^{}]*\}|\n")


@dataclass(slots=True, eq=False)
class PrintedFigure:
    """A printed number.

    Attributes
    ----------
    rounding
        The most that rounding can have moved it: half a unit of its last place.
    digits
        How many significant digits it shows. TRUE, NA and Inf count as one digit.
    words
        What labels it: the words before it, and its column's heading.
    is_named
        Whether those words are surely its name, as in "Mean: 5", and not just a part of a sentence.
    series
        A key that is the same for all the figures of one list or column, or None outside of one.
    value_number
        The number of the printed value whose text contains it, or 0.
    """

    text: str
    value: float
    rounding: float
    digits: int
    is_percent: bool = False
    words: tuple[str, ...] = ()
    is_named: bool = False
    series: object = None
    line: str = ""
    line_number: int = 0
    site: Site | None = None
    value_number: int = 0


def read_figures(
    text: str, quoted: Iterable[str], sites: Sequence[Site] = (), left_out: Collection[int] = ()
) -> list[PrintedFigure]:
    """Return the figures of ``text``, in order.

    ``quoted`` are the script's string literals. The other arguments go to `lines_of`.
    """
    lines = [*_without_calls(lines_of(text, sites, left_out))]
    for line, below in pairwise(lines):
        line.is_heading |= _heads_quantiles(line, below)
    parts = [part for text in quoted for part in fixed_parts(text)]
    reader, series_rows = _FigureReader(_wording(parts), _stems(parts)), _series_rows(lines)
    return [x for at, line in enumerate(lines) for x in reader.read(line, at, series_rows.get(at))]


def _without_calls(lines: Iterable[OutputLine]) -> Iterator[OutputLine]:
    """Blank the lines of a model's call, which R prints under "Call:", until its brackets close."""
    depth, is_titled = 0, False
    for line in lines:
        start = _CALL.match(line.text)
        is_call = depth > 0 or bool(start and (is_titled or start[1]))
        if is_call and line.text and not line.is_free_text:
            code = re.sub(r'"(?:[^"\\]|\\.)*"', "", line.text)
            depth, line = depth + code.count("(") - code.count(")"), OutputLine()
        else:
            depth = 0
        is_titled = bool(_CALL_TITLE.fullmatch(line.text))
        yield line


def _heads_quantiles(line: OutputLine, below: OutputLine) -> bool:
    """Whether the line is R's "10% 50% 90%" above as many values."""
    if "%" not in line.text or line.is_free_text or not _PERCENTAGES.fullmatch(f" {line.text}"):
        return False
    return len(below.text) == len(line.text) and "%" not in below.text


def fixed_parts(quoted: str) -> list[str]:
    """Return the pieces of text between the placeholders of a format string."""
    parts = _PLACEHOLDER.split(quoted.replace("%%", "\0"))
    return [part.replace("\0", "%") for part in parts if len(part) < _LONGEST_WORDING]


def _wording(parts: list[str]) -> dict[str, set[tuple[str, str]]]:
    """Map each number inside a worded string literal to the text before it and after it."""
    found: dict[str, set[tuple[str, str]]] = {}
    for part in (part.strip() for part in parts if re.search(r"[^\W\d_eE]|%", part)):
        for token in _FREE_TOKEN.finditer(part):
            around = part[: token.start()], part[token.end() :]
            if token.lastgroup != "word" and (any(around) or token["percent"]):
                found.setdefault(token[0], set()).add(around)
    return found


def _stems(parts: list[str]) -> dict[str, set[str]]:
    """Return the words to which the script may join a number, as in paste0("n", k).

    Each is mapped to the script's own words that start with it, such as B10 for B. The digits in
    those words are not figures.
    """
    words = {word for part in parts for word in re.findall(_WORD, part)}
    stems = {found[0] for part in parts if (found := re.search(r"(?<![^\W\d_])[A-Za-z]+$", part))}
    return {stem: {word for word in words if word.startswith(stem)} for stem in stems}


def _series_rows(lines: list[OutputLine]) -> dict[int, int]:
    """Map the position of each line that is a row of a pandas Series to its row number, from 0."""
    rows: dict[int, int] = {}
    for end, line in enumerate(lines):
        if end and "dtype: " in line.text:
            start, width = end, len(lines[end - 1].text)
            while start and len(lines[start - 1].text) == width and "   " in lines[start - 1].text:
                start -= 1
            rows |= {at: at - start for at in range(start, end)}
    return rows


def _figure(token: re.Match[str]) -> PrintedFigure:
    if token["tiny"]:  # R's way to print a p-value that is too small to tell from 0.
        return PrintedFigure(token[0], 0.0, 2.2e-16, 2)
    if token["constant"]:
        return PrintedFigure(token[0], _CONSTANTS.get(token[0].lower(), math.nan), 0.0, 1)
    return number_as_figure(token["number"], token[0])


def number_as_figure(number: str, text: str) -> PrintedFigure:
    """Return the figure for a written ``number``. Its full ``text`` may end in a percent sign."""
    number = number.replace(",", "").replace("\u2212", "-")
    mantissa, _, exponent = number.lower().partition("e")
    places = len(mantissa.partition(".")[2]) - int(exponent[:5] or 0)
    digits = len(mantissa.replace(".", "").lstrip("+-0")) or 1
    return PrintedFigure(text, float(number), float(f"5e{-places - 1}"), digits, text.endswith("%"))


def _words(text: str) -> tuple[str, ...]:
    return tuple(re.findall(r"[^\W_]+(?:\.\d+)?", re.sub(r"\.0+\b", "", text.lower())))


@dataclass
class _FigureReader:
    """Reads line by line, and remembers the lines of words above, which may be a heading."""

    wording: dict[str, set[tuple[str, str]]]
    stems: dict[str, set[str]]
    # The words of the heading, by the position of each cell's right edge.
    columns: dict[int, tuple[str, ...]] = field(default_factory=dict)
    indent: int = 0
    heading_at: int = 0
    title: tuple[str, ...] = ()
    # A title is a name where R prints, say, $shape above that part of a list.
    is_title_a_name: bool = False

    def read(self, line: OutputLine, at: int, series_row: int | None) -> list[PrintedFigure]:
        """Return the figures of one line. A line without any may become the current heading."""
        text = line.text
        tokens = [] if line.is_heading else [*self._tokens(line)]
        numbers = {token for token in tokens if self._is_figure(token, text)}
        if not numbers:
            self._take_heading(text, at, bool(tokens) or line.is_heading)
            return []
        label_end = self._row_label_end(line) if series_row is None else text.rstrip().rfind(" ")
        index = text[:label_end].strip()
        numbers = {token for token in numbers if token.end() > label_end}
        if index.isdigit() and (series_row is None or index == str(series_row)):
            tokens, index = [token for token in tokens if token.end() > label_end], ""
        figures = [*self._labelled(tokens, numbers, line, at)]
        for figure in figures:
            if series_row is not None and (not index or index[-1].isdigit()):
                figure.series, figure.is_named = at - series_row, False
        self.title = ()
        return figures

    def _tokens(self, line: OutputLine) -> Iterator[re.Match[str]]:
        of_language = _R_TOKEN if any(line.sites) else _TOKEN  # Only R's lines have sites.
        pattern = _FREE_TOKEN if line.is_free_text else of_language
        for token in pattern.finditer(line.text):
            if not token["added"]:
                yield token
            stem = token[0].rstrip("0123456789") if token["word"] else ""
            if stem in self.stems and token[0] not in self.stems[stem]:
                yield from pattern.finditer(line.text, token.start() + len(stem), token.end())

    def _row_label_end(self, line: OutputLine) -> int:
        """Return where a row's label ends, left of the heading, or 0 if the line is no row."""
        edges = [cell.end() for cell in _CELL.finditer(line.text)] if self.columns else []
        # In a row, a cell ends under most words of the heading. Not all, as "Std. Error" is two
        # words.
        if 2 * len(self.columns.keys() & edges) < len(self.columns):
            self.columns = {}
        if not self.columns or line.is_free_text:
            return 0
        labels = takewhile(lambda edge: edge <= self.indent and edge not in self.columns, edges)
        return max(labels, default=0)

    def _is_figure(self, token: re.Match[str], text: str) -> bool:
        return token.lastgroup not in ("word", "bracket") and not any(
            text.endswith(before, 0, token.start()) and text.startswith(after, token.end())
            for before, after in self.wording.get(token[0], ())
        )

    def _take_heading(self, text: str, at: int, has_words: bool) -> None:
        if not text.strip():
            self.columns, self.title = {}, ()
        elif has_words or "[," in text:
            if at > self.heading_at + 1 or not self.columns:  # A heading may take several lines.
                self.columns, self.indent = {}, 0
            self.columns |= {cell.end(): _words(cell[0]) for cell in _CELL.finditer(text)}
            self.indent = max(self.indent, len(text) - len(text.lstrip()))
            self.heading_at = at
            self.title = _words(text)
            self.is_title_a_name = text.startswith("$")

    def _labelled(
        self, tokens: list[re.Match[str]], numbers: set[re.Match[str]], line: OutputLine, at: int
    ) -> Iterator[PrintedFigure]:
        """Return the line's figures, each labelled by the words beside it and its heading."""
        text = line.text
        # In "3 failures, 20 units", the words follow their figures.
        is_reversed = bool(tokens) and tokens[0] in numbers and bool(tokens[-1]["word"])
        is_reversed = is_reversed and not self.columns
        label = () if self.columns else self.title
        is_named = bool(label) and self.is_title_a_name
        new_words: list[str] = []
        figures: list[PrintedFigure] = []
        series, end = None, 0
        for token in reversed(tokens) if is_reversed else tokens:
            if token["bracket"]:
                series = (at, token.start()) if token[0] == "[" else None
            elif token not in numbers:
                new_words += _words(token[0])
                end = token.end()
            else:
                if new_words:
                    label = tuple(reversed(new_words) if is_reversed else new_words)
                    is_marked = bool({":", "="} & {*text[end : token.start()]})
                    series = None if is_marked and figures else series
                    is_named, new_words = not is_reversed and (is_marked or not figures), []
                figure = _figure(token)
                figure.words, figure.is_named, figure.series = label, is_named, series
                if (column := self.columns.get(token.end())) is not None:
                    figure.words += column
                    figure.is_named |= any(word[0].isalpha() for word in column)
                    figure.series = None if label else (self.heading_at, token.end())
                figure.line, figure.line_number, figure.value_number = text, at, line.value
                figure.site = line.sites[bisect_right(line.starts, token.start()) - 1]
                figures.append(figure)
        return reversed(figures) if is_reversed else iter(figures)
