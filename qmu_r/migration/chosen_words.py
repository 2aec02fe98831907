"""Compares the printed words that depend on R's data, such as ACCEPTED in place of REJECTED.

An `_OptionSet` holds the texts among which the data choose: the branches of an ``if`` or a similar
construct, or the labels from which a computed index picks. A `_Mention` is a place in either output
where one of those texts appears. The mentions of the two sides are paired, and each one that R's
data chose must agree with its partner.
"""

import re
from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property

from qmu_r.migration.figures import fixed_parts
from qmu_r.migration.findings import Pairing, Unmatched, mismatch_at, printed_pairing, unmatched_at
from qmu_r.migration.transcript import OutputLine
from qmu_r.migration.values import Items, Value, Vector, vectors_in
from qmu_r.migration.workspaces import Site, Workspace

Words = tuple[str, ...]

# A sign or a comparison that stands alone says as much as a word.
_WORD = re.compile(r"[^\W\d_][^\W_]*|(?<!\S)(?:[-+]|[<>]=?|\*+)(?!\S)")
_NUMBER = re.compile(r"(?<![^\W\d])\d+\.?\d*")
_FILLERS = frozenset(["an", "are", "at", "be", "for", "in", "is", "of", "the", "to", "was"])
_NEGATIONS = frozenset(["no", "non", "not", "never", "cannot"])
_NAMING = frozenset(["names", "rownames", "colnames", "row.names", "dimnames", "labels"])
_MOST_LABELS = 10_000  # A longer column of text is not searched for labels.


def _words(text: str) -> Words:
    return tuple(word for word in _WORD.findall(text.casefold()) if word not in _FILLERS)


@dataclass(eq=False)
class _OptionSet:
    """The texts among which the data choose.

    ``options`` has the words that distinguish each text. For a branch, ``line`` is its line in R,
    ``literals`` are its texts as written, and ``is_one_sided`` says that only one branch has any.
    """

    options: set[Words]
    line: int | None = None
    is_one_sided: bool = False
    literals: set[str] = field(default_factory=set)

    @cached_property
    def vocabulary(self) -> set[str]:
        return {word for option in self.options for word in option}

    @cached_property
    def longest(self) -> int:
        return max(map(len, self.options))


@dataclass(eq=False)
class _Mention:
    """One appearance of an ``option`` in a line of output."""

    option: Words
    line: OutputLine
    others: Words  # The line's other words.
    site: Site | None = None  # The site that printed it, if R's data chose it.


@dataclass(frozen=True)
class WordsOutcome:
    """The result of comparing the words that one ``site`` printed, or did not print."""

    site: Site
    finding: Pairing | Unmatched
    is_label: bool = False  # Whether it is text that a branch without an else prints itself.


def compare_words(
    r: Workspace,
    in_r: Sequence[OutputLine],
    in_python: Sequence[OutputLine],
    python_texts: Iterable[str],
) -> Iterator[WordsOutcome]:
    """Yield an outcome for each site whose printed words depend on the data."""
    return _outcomes(r, _option_sets_by_statement(r), in_r, in_python, python_texts)


def compare_words_of_file(
    r: Workspace, site: Site | None, in_r: str, in_python: str, python_texts: Iterable[str]
) -> Iterator[Pairing | Unmatched]:
    """Compare the words that depend on the data in a file that was opened at ``site``.

    Any statement may have written to the file.
    """
    if site is not None:
        option_sets = {
            option_set for each in _option_sets_by_statement(r).values() for option_set in each
        }
        lines = [OutputLine(text, [0], [site]) for text in in_r.splitlines()]
        own = [*map(OutputLine, in_python.splitlines())]
        outcomes = _outcomes(r, {site.step: option_sets}, lines, own, python_texts)
        yield from (each.finding for each in outcomes if not each.is_label)


def branches_taken_by_python(
    r: Workspace, python_lines: Iterable[str], python_texts: Iterable[str]
) -> Iterator[Pairing]:
    """Yield a difference for each branch of R's whose text appears only in Python's lines."""
    option_sets = _option_sets_by_statement(r)[0]
    spelt_in_python = {_words(part) for text in python_texts for part in fixed_parts(text)}
    lines = _IndexedLines([*map(OutputLine, python_lines)])
    for option_set in sorted(option_sets, key=lambda each: min(each.options)):
        mentions = (
            x
            for x in lines.mentions(option_set)
            if not option_set.is_one_sided or x.option in spelt_in_python
        )
        if mention := next(mentions, None):
            finding = _only_in_python(r, option_set, mention).finding
            assert isinstance(finding, Pairing)
            yield finding


def _only_in_python(r: Workspace, option_set: _OptionSet, mention: _Mention) -> WordsOutcome:
    site = next((x for x in r.sites if option_set.line in x.lines), r.sites[-1])
    return _compared(site, [("no such words, as that branch is not taken", _quoted(mention))])


def _outcomes(
    r: Workspace,
    reaching: dict[int, set[_OptionSet]],
    in_r: Sequence[OutputLine],
    in_python: Sequence[OutputLine],
    python_texts: Iterable[str],
) -> Iterator[WordsOutcome]:
    option_sets = sorted(
        {x for each in reaching.values() for x in each}, key=lambda x: min(x.options)
    )
    if not option_sets:
        return
    r_side, python_side = _IndexedLines(in_r), _IndexedLines(in_python)
    spelt_in_python = {_words(part) for text in python_texts for part in fixed_parts(text)}
    pairs_at: dict[Site, dict[Hashable, tuple[_Mention, _Mention | None, _OptionSet]]] = {}
    for option_set in option_sets:
        r_mentions, python_mentions = r_side.mentions(option_set), python_side.mentions(option_set)
        _mark_chosen(r_mentions, option_set, reaching)
        partners = _paired(r_mentions, python_mentions)
        for at, mention in enumerate(x for x in r_mentions if x.site):
            assert mention.site
            pair = mention, partners.get(mention), option_set
            pairs_at.setdefault(mention.site, {})[option_set, at] = pair
        # R's branch was not taken, but Python's may have been.
        if option_set.is_one_sided and not r_mentions:
            spelt_out = [x for x in python_mentions if x.option in spelt_in_python]
            if spelt_out:
                yield _only_in_python(r, option_set, spelt_out[0])
    for site, pairs in pairs_at.items():
        yield _outcome(site, [*pairs.values()])


def _option_sets_by_statement(r: Workspace) -> dict[int, set[_OptionSet]]:
    """Return, by statement number, the option sets that can affect what the statement prints.

    They reach it through its own code or through the variables that it uses. The key 0 has the
    option sets of all the branches, whether or not they reach a statement.
    """
    by_literal: dict[str, set[_OptionSet]] = defaultdict(set)
    reaching: dict[int, set[_OptionSet]] = {0: set()}
    alike: dict[Hashable, _OptionSet] = {}  # A long script may make the same choice many times.
    for fresh in filter(None, (_of_branches(each.line, each.texts) for each in r.choices)):
        option_set = alike.setdefault((frozenset(fresh.options), fresh.is_one_sided), fresh)
        option_set.literals |= fresh.literals
        reaching[0].add(option_set)
        for literal in fresh.literals:
            by_literal[literal].add(option_set)
    assigned = defaultdict(list)
    for each in r.values:
        assigned[each.site.step if each.site else 0].append(each)
    values: dict[str, Value] = {}
    carried: dict[str, set[_OptionSet]] = {}
    of_labels: dict[frozenset[Words], _OptionSet] = {}
    uses_names = any(site.uses & _NAMING for site in r.sites)
    for site in (site for at, site in enumerate(r.sites) if site.step == at + 1):
        option_sets = {
            x for name in site.uses for x in (*by_literal.get(name, ()), *carried.get(name, ()))
        }
        values |= {each.name: each.value for each in assigned[site.step]}
        if site.picks is not None:
            held = (x for name in site.uses for x in _labels(values.get(name), uses_names))
            for labels in [*site.picks, *held]:
                if len(options := frozenset(filter(None, map(_words, labels)))) > 1:
                    option_sets.add(of_labels.setdefault(options, _OptionSet({*options})))
        reaching[site.step] = option_sets
        carried |= {each.name: option_sets for each in assigned[site.step]}
    return reaching


def _of_branches(line: int, branches: list[list[str]]) -> _OptionSet | None:
    """Return the options that the branches print, or None if no words tell them apart.

    Each text is identified by its words, leaving out those that all the branches share.
    """
    texts = [
        {_words(x) for text in branch for x in fixed_parts(text)} - {()} for branch in branches
    ]
    texts = [each for each in texts if each]
    everywhere = set.intersection(*texts) if len(texts) > 1 else set()
    options = {text for branch in texts for text in branch} - everywhere
    words = [{word for text in branch for word in text} for branch in texts]
    common = set.intersection(*words) if len(texts) > 1 else set()
    shortened = {tuple(word for word in option if word not in common) for option in options}
    # Keep the shared words if one text only adds to another, as NOT PASS adds to PASS.
    if () not in shortened:
        options = shortened
    literals = {text for branch in branches for text in branch if _words(text)}
    return _OptionSet(options, line, len(texts) == 1, literals) if options else None


def _labels(value: Value, with_names: bool) -> Iterator[Collection[str]]:
    for vector in vectors_in(value):
        if vector.is_text and vector.cells.size <= _MOST_LABELS:
            yield {*vector.cells.ravel().tolist()} - {None}
    if with_names and isinstance(value, Vector | Items):
        yield from (x for x in (value.names, value.rows) if isinstance(x, list))


class _IndexedLines:
    """One side's lines, indexed by their words."""

    def __init__(self, lines: Sequence[OutputLine]) -> None:
        self._lines, self._words = lines, [_words(line.text) for line in lines]
        self._having: dict[str, list[int]] = defaultdict(list)
        for at, words in enumerate(self._words):
            for word in {*words}:
                self._having[word].append(at)

    def mentions(self, option_set: _OptionSet) -> list[_Mention]:
        vocabulary, found = option_set.vocabulary, []
        for at in sorted({at for word in vocabulary for at in self._having.get(word, ())}):
            others = tuple(word for word in self._words[at] if word not in vocabulary)
            options = _options_in(self._words[at], option_set)
            found += [_Mention(option, self._lines[at], others) for option in options]
        return found


def _options_in(words: Words, option_set: _OptionSet) -> Iterator[Words]:
    """Yield the options that appear in ``words``, preferring the longest at each position.

    An option that follows a negation is yielded with it, and so counts as a different option.
    """
    options, vocabulary = option_set.options, option_set.vocabulary
    kept = [at for at, word in enumerate(words) if word in vocabulary]
    start = 0
    while start < len(kept):
        ends = range(min(len(kept), start + option_set.longest), start, -1)
        spelt = (tuple(words[at] for at in kept[start:end]) for end in ends)
        if option := next((each for each in spelt if each in options), ()):
            before = words[: kept[start]][-1:]
            is_negated = bool(before) and before[0] in _NEGATIONS and before[0] not in vocabulary
            yield (*before, *option) if is_negated else option
        start += len(option) or 1


def _mark_chosen(
    mentions: list[_Mention], option_set: _OptionSet, reaching: dict[int, set[_OptionSet]]
) -> None:
    """Set the site of each mention, unless the site prints those words whatever the data are."""
    fixed: dict[int, Counter[Words]] = {}
    for mention in mentions:
        line = mention.line
        sites = [x for x in dict.fromkeys(line.sites) if x and option_set in reaching[x.step]]
        if id(line) not in fixed:
            uses = {text for site in line.sites if site for text in site.uses} - option_set.literals
            parts = (x for text in uses for x in fixed_parts(text) if x.strip() in line.text)
            wording = (x for x in map(_words, parts) if x and x not in option_set.options)
            options = (x for words in wording for x in _options_in(words, option_set))
            fixed[id(line)] = Counter(options)
        if fixed[id(line)][mention.option] > 0:
            fixed[id(line)][mention.option] -= 1
        elif sites:
            mention.site = sites[-1]


def _with_figures(mention: _Mention) -> Hashable:
    """Return a key made of the line's other words and its numbers to two digits."""
    figures = [f"{float(number):.2g}" for number in _NUMBER.findall(mention.line.text)]
    return (*mention.others, *figures)


def _paired(in_r: list[_Mention], in_python: list[_Mention]) -> dict[_Mention, _Mention]:
    """Pair the mentions whose lines are otherwise alike, and then the rest in their order."""
    partners: dict[_Mention, _Mention] = {}
    keys: list[Callable[[_Mention], Hashable]] = [_with_figures, lambda mention: mention.others]
    for key in keys:
        groups: dict[Hashable, tuple[list[_Mention], list[_Mention]]] = defaultdict(
            lambda: ([], [])
        )
        for side, mentions in enumerate((in_r, in_python)):
            for mention in mentions:
                groups[key(mention)][side].append(mention)
        for label, (r_side, python_side) in groups.items():
            if label and len(r_side) == len(python_side):
                partners |= zip(r_side, python_side, strict=True)
        taken = {*partners.values()}
        in_r, in_python = (
            [x for x in in_r if x not in partners],
            [x for x in in_python if x not in taken],
        )
    # A table or a heading that both sides print whatever the data are is not a conclusion, so drop
    # Python's mentions that match R's fixed ones.
    fixed = Counter(each.option for each in in_r if not each.site)
    if fixed <= Counter(each.option for each in in_python):
        in_python = [each for each in in_python if not _use_up(fixed, each.option)]
    chosen = [each for each in in_r if each.site]
    is_all_one = len({each.option for each in [*chosen, *in_python]}) == 1
    if len(chosen) == len(in_python) or (is_all_one and len(in_python) > len(chosen)):
        partners |= zip(chosen, in_python, strict=False)
    return partners


def _use_up(counts: Counter[Words], option: Words) -> bool:
    """Take one ``option`` from ``counts``, and return whether there was one left."""
    counts[option] -= 1
    return counts[option] >= 0


def _quoted(mention: _Mention) -> str:
    return '"' + " ".join(mention.line.text.split()).removeprefix("[1] ").strip('"')[:80] + '"'


def _outcome(site: Site, pairs: list[tuple[_Mention, _Mention | None, _OptionSet]]) -> WordsOutcome:
    differing = [(x, y) for x, y, _ in pairs if y and x.option != y.option]
    absent = [(x, option_set) for x, y, option_set in pairs if y is None]
    if absent and not differing:
        mention = absent[0][0]
        what = f'prints {_quoted(mention)}, in which the data chose "{" ".join(mention.option)}"'
        is_label = all(
            option_set.is_one_sided and option_set.literals & site.uses for _, option_set in absent
        )
        return WordsOutcome(
            site, unmatched_at(site, what, "Python does not print those words"), is_label
        )
    return _compared(site, [(_quoted(x), _quoted(y)) for x, y in differing])


def _compared(site: Site, differing: list[tuple[str, str]]) -> WordsOutcome:
    cause = "the data chose these words, so a condition or an index differs"
    mismatches = [mismatch_at(site, *differing[0], len(differing), cause)] if differing else []
    count = len(mismatches)
    return WordsOutcome(
        site, printed_pairing(site, 1, mismatches, differing=count, python_name="words")
    )
