"""The code page of a few words, which are too little text for a detector of languages."""

from __future__ import annotations

import re
from collections.abc import Callable

from aae.readers.tables import headings

COMMON_SHARE = 0.75  # of the letters fit a right code page, since names have some rare ones
_KNOWN_HEADINGS = {word for word in (*headings.DATE, *headings.FIELDS) if not word.isascii()}
# The places in Unicode's order of Korean's rare vowels, and of its usual final consonants.
_RARE_VOWELS = {3, 10, 15}
_USUAL_FINALS = {0, 1, 4, 8, 16, 17, 19, 21}


def _is_russian(word: str) -> bool:
    return bool(re.fullmatch("[А-ЯЁІЇЄ]?[а-яёіїє]+|[А-ЯЁІЇЄ]+|([А-ЯЁ][а-яё]{2,})+", word))


def _is_korean(letter: str) -> bool:
    syllable, final = divmod(ord(letter) - ord("가"), 28)
    return "가" <= letter <= "힣" and final in _USUAL_FINALS and syllable % 21 not in _RARE_VOWELS


def _between(encoding: str, *ranges: tuple[int, int]) -> Callable[[str], bool]:
    """The Chinese and Japanese standards put their common characters in a block of their own."""

    def is_common(letter: str) -> bool:
        code = int.from_bytes(letter.encode(encoding, "ignore"), "big")
        return any(low <= code <= high for low, high in ranges)

    return is_common


# The strictest test first, since the first code page wins a tie.
_IS_COMMON: dict[str, Callable[[str], bool]] = {
    "cp1251": _is_russian,
    "cp949": _is_korean,
    "cp932": _between("cp932", (0x8140, 0x8396), (0x889F, 0x9872)),
    "gb18030": _between("gb2312", (0xA1A1, 0xA3FE), (0xB0A1, 0xD7F9)),
    "big5": _between("big5", (0xA140, 0xC67E)),
}


def likely_code_page(words: list[bytes]) -> str:
    """The code page in which the words are known headings, or are made of common letters."""
    scores = {encoding: _score(b" ".join(words), encoding) for encoding in _IS_COMMON}
    best = max(scores, key=scores.__getitem__)
    if scores[best] >= COMMON_SHARE:
        return best
    if not any(re.search(rb"[\x80-\xff]{3}", word) for word in words):  # rare in Latin scripts
        return "cp1252"
    from charset_normalizer import from_bytes

    detected = from_bytes(b" ".join(words), cp_isolation=list(_IS_COMMON)).best()
    return detected.encoding if detected else best if scores[best] else "cp1252"


def _score(content: bytes, encoding: str) -> float:
    """The share of common letters, and one more for a known heading."""
    try:
        runs = re.findall(r"[^\0-\x7f]+", content.decode(encoding))
    except UnicodeError:
        return 0
    alphabet = encoding == "cp1251"  # judged by words, since each byte is some letter
    if max(map(len, runs), default=0) < 2 + alphabet:  # accents stand alone among Latin letters
        return 0
    pieces = runs if alphabet else "".join(runs)
    common = sum(len(piece) for piece in pieces if _IS_COMMON[encoding](piece))
    known = any(headings.key(run) in _KNOWN_HEADINGS for run in runs)
    return common / sum(map(len, runs)) + known
