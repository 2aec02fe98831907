"""Accounts for the printed words that R's data chose, such as ACCEPTED in place of REJECTED.

The texts among which the data choose are a `_Menu`: the branches of an ``if`` or its like, or the
labels from which a computed index picks. Each place in either output at which one of those texts
stands is a `_Mention`. The two sides' mentions are paired, and each that R's data chose must agree.
"""

import re
from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property

from qmu_r.migration.figures import fixed_parts
from qmu_r.migration.findings import Pairing, Unmatched, mismatch_at, printed_pairing, unmatched_at
from qmu_r.migration.transcript import Line
from qmu_r.migration.values import Items, Value, Vector, vectors_in
from qmu_r.migration.workspaces import Site, Workspace

Words = tuple[str, ...]

# A sign or a comparison that stands alone says as much as a word.
_WORD = re.compile(r"[^\W\d_][^\W_]*|(?<!\S)(?:[-+]|[<>]=?|\*+)(?!\S)")
_NUMBER = re.compile(r"(?<![^\W\d])\d+\.?\d*")
_FILLERS = frozenset(["an", "are", "at", "be", "for", "in", "is", "of", "the", "to", "was"])
_NEGATIONS = frozenset(["no", "non", "not", "never", "cannot"])
_NAMING = frozenset(["names", "rownames", "colnames", "row.names", "dimnames", "labels"])
_MOST_LABELS = 10_000  # A longer column of text is not looked through.


def _words(text: str) -> Words:
    return tuple(word for word in _WORD.findall(text.casefold()) if word not in _FILLERS)


@dataclass(eq=False)
class _Menu:
    """``options`` are the telling words of each text. ``line`` is that of a branch, in R."""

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
    option: Words
    line: Line
    others: Words  # The line's other words.
    site: Site | None = None  # That which printed it, if R's data chose it.


@dataclass(frozen=True)
class Outcome:
    """What came of the words that one ``site`` printed, or did not print."""

    site: Site
    finding: Pairing | Unmatched
    is_label: bool = False  # Whether it is text that a branch without an else prints itself.


def compare_words(
    r: Workspace, theirs: Sequence[Line], ours: Sequence[Line], python_texts: Iterable[str]
) -> Iterator[Outcome]:
    """An outcome for each site whose words the data chose."""
    return _outcomes(r, _menus_by_statement(r), theirs, ours, python_texts)


def compare_words_of_file(
    r: Workspace, site: Site | None, theirs: str, ours: str, python_texts: Iterable[str]
) -> Iterator[Pairing | Unmatched]:
    """The same for a file that was opened at ``site``, to which any statement may have written."""
    if site is not None:
        menus = {menu for each in _menus_by_statement(r).values() for menu in each}
        lines = [Line(text, [0], [site]) for text in theirs.splitlines()]
        own = [*map(Line, ours.splitlines())]
        outcomes = _outcomes(r, {site.step: menus}, lines, own, python_texts)
        yield from (each.finding for each in outcomes if not each.is_label)


def branches_taken_by_python(
    r: Workspace, python_lines: Iterable[str], python_texts: Iterable[str]
) -> Iterator[Pairing]:
    """A difference for each text of a branch of R's that stands in lines which R does not print."""
    menus = _menus_by_statement(r)[0]
    spelt_in_python = {_words(part) for text in python_texts for part in fixed_parts(text)}
    lines = _Output([*map(Line, python_lines)])
    for menu in sorted(menus, key=lambda each: min(each.options)):
        mentions = (
            x for x in lines.mentions(menu) if not menu.is_one_sided or x.option in spelt_in_python
        )
        if mention := next(mentions, None):
            finding = _only_in_python(r, menu, mention).finding
            assert isinstance(finding, Pairing)
            yield finding


def _only_in_python(r: Workspace, menu: _Menu, mention: _Mention) -> Outcome:
    site = next((x for x in r.sites if menu.line in x.lines), r.sites[-1])
    return _compared(site, [("no such words, as that branch is not taken", _quoted(mention))])


def _outcomes(
    r: Workspace,
    reaching: dict[int, set[_Menu]],
    theirs: Sequence[Line],
    ours: Sequence[Line],
    python_texts: Iterable[str],
) -> Iterator[Outcome]:
    menus = sorted({x for each in reaching.values() for x in each}, key=lambda x: min(x.options))
    if not menus:
        return
    left, right = _Output(theirs), _Output(ours)
    spelt_in_python = {_words(part) for text in python_texts for part in fixed_parts(text)}
    pairs_at: dict[Site, dict[Hashable, tuple[_Mention, _Mention | None, _Menu]]] = {}
    for menu in menus:
        r_mentions, python_mentions = left.mentions(menu), right.mentions(menu)
        _mark_chosen(r_mentions, menu, reaching)
        partners = _paired(r_mentions, python_mentions)
        for at, mention in enumerate(x for x in r_mentions if x.site):
            assert mention.site
            pair = mention, partners.get(mention), menu
            pairs_at.setdefault(mention.site, {})[menu, at] = pair
        if menu.is_one_sided and not r_mentions:  # R's branch was not taken, but Python's was.
            for mention in [x for x in python_mentions if x.option in spelt_in_python][:1]:
                yield _only_in_python(r, menu, mention)
    for site, pairs in pairs_at.items():
        yield _outcome(site, [*pairs.values()])


def _menus_by_statement(r: Workspace) -> dict[int, set[_Menu]]:
    """The menus that can reach what each statement prints, through its code or its variables."""
    by_literal: dict[str, set[_Menu]] = defaultdict(set)
    reaching: dict[int, set[_Menu]] = {0: set()}  # Under 0 are those that no statement need reach.
    alike: dict[Hashable, _Menu] = {}  # A long script may make the same choice many times.
    for fresh in filter(None, (_of_branches(each.line, each.texts) for each in r.choices)):
        menu = alike.setdefault((frozenset(fresh.options), fresh.is_one_sided), fresh)
        menu.literals |= fresh.literals
        reaching[0].add(menu)
        for literal in fresh.literals:
            by_literal[literal].add(menu)
    assigned = defaultdict(list)
    for each in r.values:
        assigned[each.site.step if each.site else 0].append(each)
    values: dict[str, Value] = {}
    carried: dict[str, set[_Menu]] = {}
    of_labels: dict[frozenset[Words], _Menu] = {}
    uses_names = any(site.uses & _NAMING for site in r.sites)
    for site in (site for at, site in enumerate(r.sites) if site.step == at + 1):
        menus = {
            x for name in site.uses for x in (*by_literal.get(name, ()), *carried.get(name, ()))
        }
        values |= {each.name: each.value for each in assigned[site.step]}
        if site.picks is not None:
            held = (x for name in site.uses for x in _labels(values.get(name), uses_names))
            for labels in [*site.picks, *held]:
                if len(options := frozenset(filter(None, map(_words, labels)))) > 1:
                    menus.add(of_labels.setdefault(options, _Menu({*options})))
        reaching[site.step] = menus
        carried |= {each.name: menus for each in assigned[site.step]}
    return reaching


def _of_branches(line: int, branches: list[list[str]]) -> _Menu | None:
    """Each text is known by its words, without those that all the branches have."""
    texts = [
        {_words(x) for text in branch for x in fixed_parts(text)} - {()} for branch in branches
    ]
    texts = [each for each in texts if each]
    everywhere = set.intersection(*texts) if len(texts) > 1 else set()
    options = {text for branch in texts for text in branch} - everywhere
    words = [{word for text in branch for word in text} for branch in texts]
    common = set.intersection(*words) if len(texts) > 1 else set()
    shortened = {tuple(word for word in option if word not in common) for option in options}
    if () not in shortened:  # Else one is the other with more, as PASS is to NOT PASS.
        options = shortened
    literals = {text for branch in branches for text in branch if _words(text)}
    return _Menu(options, line, len(texts) == 1, literals) if options else None


def _labels(value: Value, with_names: bool) -> Iterator[Collection[str]]:
    for vector in vectors_in(value):
        if vector.is_text and vector.cells.size <= _MOST_LABELS:
            yield {*vector.cells.ravel().tolist()} - {None}
    if with_names and isinstance(value, Vector | Items):
        yield from (x for x in (value.names, value.rows) if isinstance(x, list))


class _Output:
    """One side's lines, indexed by their words."""

    def __init__(self, lines: Sequence[Line]) -> None:
        self._lines, self._words = lines, [_words(line.text) for line in lines]
        self._having: dict[str, list[int]] = defaultdict(list)
        for at, words in enumerate(self._words):
            for word in {*words}:
                self._having[word].append(at)

    def mentions(self, menu: _Menu) -> list[_Mention]:
        vocabulary, found = menu.vocabulary, []
        for at in sorted({at for word in vocabulary for at in self._having.get(word, ())}):
            others = tuple(word for word in self._words[at] if word not in vocabulary)
            options = _options_in(self._words[at], menu)
            found += [_Mention(option, self._lines[at], others) for option in options]
        return found


def _options_in(words: Words, menu: _Menu) -> Iterator[Words]:
    """The options that the words spell, the longest first. One that is negated is another."""
    options, vocabulary = menu.options, menu.vocabulary
    kept = [at for at, word in enumerate(words) if word in vocabulary]
    start = 0
    while start < len(kept):
        ends = range(min(len(kept), start + menu.longest), start, -1)
        spelt = (tuple(words[at] for at in kept[start:end]) for end in ends)
        if option := next((each for each in spelt if each in options), ()):
            before = words[: kept[start]][-1:]
            is_negated = bool(before) and before[0] in _NEGATIONS and before[0] not in vocabulary
            yield (*before, *option) if is_negated else option
        start += len(option) or 1


def _mark_chosen(mentions: list[_Mention], menu: _Menu, reaching: dict[int, set[_Menu]]) -> None:
    """Give each mention its site, unless that site spells it out whatever the data are."""
    fixed: dict[int, Counter[Words]] = {}
    for mention in mentions:
        line = mention.line
        sites = [x for x in dict.fromkeys(line.sites) if x and menu in reaching[x.step]]
        if id(line) not in fixed:
            uses = {text for site in line.sites if site for text in site.uses} - menu.literals
            parts = (x for text in uses for x in fixed_parts(text) if x.strip() in line.text)
            wording = (x for x in map(_words, parts) if x and x not in menu.options)
            options = (x for words in wording for x in _options_in(words, menu))
            fixed[id(line)] = Counter(options)
        if fixed[id(line)][mention.option] > 0:
            fixed[id(line)][mention.option] -= 1
        elif sites:
            mention.site = sites[-1]


def _with_figures(mention: _Mention) -> Hashable:
    figures = [f"{float(number):.2g}" for number in _NUMBER.findall(mention.line.text)]
    return (*mention.others, *figures)


def _paired(theirs: list[_Mention], ours: list[_Mention]) -> dict[_Mention, _Mention]:
    """Mentions go together if their lines are otherwise alike, and the rest in their order."""
    partners: dict[_Mention, _Mention] = {}
    keys: list[Callable[[_Mention], Hashable]] = [_with_figures, lambda mention: mention.others]
    for key in keys:
        groups: dict[Hashable, tuple[list[_Mention], list[_Mention]]] = defaultdict(
            lambda: ([], [])
        )
        for side, mentions in enumerate((theirs, ours)):
            for mention in mentions:
                groups[key(mention)][side].append(mention)
        for label, (left, right) in groups.items():
            if label and len(left) == len(right):
                partners |= zip(left, right, strict=True)
        taken = {*partners.values()}
        theirs, ours = [x for x in theirs if x not in partners], [x for x in ours if x not in taken]
    # Python's own print of a table or a heading, which R prints too, is no conclusion.
    fixed = Counter(each.option for each in theirs if not each.site)
    if fixed <= Counter(each.option for each in ours):
        ours = [each for each in ours if not _use_up(fixed, each.option)]
    chosen = [each for each in theirs if each.site]
    is_all_one = len({each.option for each in [*chosen, *ours]}) == 1
    if len(chosen) == len(ours) or (is_all_one and len(ours) > len(chosen)):
        partners |= zip(chosen, ours, strict=False)
    return partners


def _use_up(counts: Counter[Words], option: Words) -> bool:
    counts[option] -= 1
    return counts[option] >= 0


def _quoted(mention: _Mention) -> str:
    return '"' + " ".join(mention.line.text.split()).removeprefix("[1] ").strip('"')[:80] + '"'


def _outcome(site: Site, pairs: list[tuple[_Mention, _Mention | None, _Menu]]) -> Outcome:
    differing = [(x, y) for x, y, _ in pairs if y and x.option != y.option]
    absent = [(x, menu) for x, y, menu in pairs if y is None]
    if absent and not differing:
        mention = absent[0][0]
        what = f'prints {_quoted(mention)}, in which the data chose "{" ".join(mention.option)}"'
        is_label = all(menu.is_one_sided and menu.literals & site.uses for _, menu in absent)
        return Outcome(
            site, unmatched_at(site, what, "Python does not print those words"), is_label
        )
    return _compared(site, [(_quoted(x), _quoted(y)) for x, y in differing])


def _compared(site: Site, differing: list[tuple[str, str]]) -> Outcome:
    cause = "the data chose these words, so a condition or an index differs"
    mismatches = [mismatch_at(site, *each, len(differing), cause) for each in differing[:1]]
    count = len(mismatches)
    return Outcome(site, printed_pairing(site, 1, mismatches, differing=count, python_name="words"))
