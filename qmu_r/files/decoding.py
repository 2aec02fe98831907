"""Bytes to text."""

import codecs
import re

from qmu_r import checks

# UTF-32's mark begins with UTF-16's, so it comes first.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_CODE_PAGES = [f"cp{page}" for page in (1252, 1250, 1251, 1253, 1254, 1257, 932, 936, 949, 950)]
_CONTROLS = re.compile(rb"[\x00-\x08\x0e-\x1a\x1c-\x1f]")
_MOST_STRAY = 8  # Control characters that may have strayed into the start of a text.
_BINARY = "this is a binary file; expected text, a workbook (.xlsx, .xls) or R data (.rds, .RData)"


def decode(data: bytes, encoding: str | None) -> tuple[str, str | None]:
    """The text, and the code page if one had to be guessed."""
    guessed = None
    if encoding is None:
        encoding = _declared(data)
    if encoding is None:
        head = data[:4096]
        if (
            head.count(0) > _MOST_STRAY
            or len(_CONTROLS.findall(head)) > _MOST_STRAY + len(head) / 20
        ):
            raise ValueError(_BINARY)
        try:
            data.decode("utf-8")
            encoding = "utf-8"
        except UnicodeDecodeError:
            _refuse_mixture(data)
            encoding = guessed = _code_page(data)
    try:
        text = data.decode(encoding)
    except UnicodeError as error:
        place = f" at byte {error.start + 1:,}" if isinstance(error, UnicodeDecodeError) else ""
        raise ValueError(
            f"the text is not {encoding}{place}: it is cut short, or needs another --encoding"
        ) from None
    except (LookupError, TypeError):
        raise checks.bad("encoding", encoding, "a known one, such as utf-8 or cp1252") from None
    if "\0" in text:
        line = len(re.findall("\r\n?|\n", text[: text.index("\0")])) + 1
        raise ValueError(
            f"line {line} has a NUL character, as a binary or a damaged file has; if the file is "
            "text, remove that character"
        )
    return text.lstrip("\ufeff").removesuffix("\x1a"), guessed


def _declared(data: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    # In UTF-16 without a mark, every other byte of a digit is 0.
    even, odd = data[:2000:2], data[1:2000:2]
    for high, low, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if high.count(0) > 0.6 * len(high) and low.count(0) < 0.05 * len(low):
            return encoding
    return None


def _refuse_mixture(data: bytes) -> None:
    """In a file that is partly UTF-8, any one encoding would spell a name in two ways."""
    lines = data.splitlines()
    foreign = [(at, line) for at, line in enumerate(lines, 1) if not line.isascii()]
    texts = {at: line.decode(errors="replace") for at, line in foreign}
    faulty = [at for at, text in texts.items() if "\ufffd" in text]
    sound = [at for at, text in texts.items() if "\ufffd" not in text]
    # A line of a Chinese code page can be UTF-8 by chance, but hardly as Latin-1's letters.
    if len(sound) >= len(faulty) or any(max(texts[at]) <= "\xff" for at in sound):
        raise ValueError(
            f"line {faulty[0]} has a byte that is not UTF-8, though line {sound[0]} is UTF-8; "
            "correct it, or give --encoding"
        )


def _code_page(data: bytes) -> str:
    from charset_normalizer import from_bytes

    # Figures would drown the few letters that tell the pages apart.
    words = re.findall(rb"[A-Za-z]*[\x80-\xff][\x40-\xff]*", data[:1_000_000])
    sample = b" ".join(dict.fromkeys(words))
    matches = from_bytes(sample, cp_isolation=_CODE_PAGES, threshold=1.0)
    # Latin scripts have letters of ASCII between their others. Cyrillic, Greek and CJK do not.
    if not re.search(rb"[\x80-\xff]{4}", sample):
        chaos = {page: match.chaos for match in matches for page in match.could_be_from_charset}
        for page in _CODE_PAGES[:2]:
            if page in chaos and chaos[page] <= min(chaos.values()) + 0.5:
                return page
    best = matches.best()
    return _CODE_PAGES[0] if best is None else best.encoding
