"""Which code page text is in, when it is not Unicode.

General detectors judge by the statistics of prose, and a graph file has only a few names. This asks
less: whether the bytes decode to letters that are common in a script, and stand apart from
Latin ones.
"""

import re
from collections.abc import Callable

__all__ = ["WESTERN", "likely_code_pages"]

WESTERN = "Windows-1252"

_FIELD = re.compile(rb"[0-9A-Za-z]{0,9}+[\x80-\xff][\x30-\x3a\x3c-\xff]*+")
_WORD = re.compile(r"[A-Za-z\x80-\U0010ffff]+")
_WESTERN_MARKS = "\xa0‘’“”–—…€£°§«»·×²³µ®©™ºª´"


def _within(codec: str, *ranges: tuple[int, int]) -> Callable[[str], float]:
    """A count of the characters whose two bytes lie in these ranges, where common ones were put."""

    def count(word: str) -> float:
        codes = (character.encode(codec, "ignore") for character in word)
        # The extensions of the EUC code pages hold rare characters, with a low second byte.
        floor = 0x40 if codec in ("cp932", "cp950") else 0xA1
        numbers = [int.from_bytes(code) for code in codes if code and code[-1] >= floor]
        return sum(any(low <= number <= high for low, high in ranges) for number in numbers)

    return count


def _cyrillic(word: str) -> float:
    if not re.fullmatch("[А-яЁёІіЇїЄєҐґЎў№]+", word):
        return 0
    # KOI8-R and Windows-1251 turn each other's letters into rare ones of the other case.
    cased = word.islower() or word.istitle() or word.isupper()
    if re.search(
        "[^аеёиоуыэюяіїє]{5}|[аеёиоуыэюяй]{4}|^[ъыь]|[йъь]{2}|[^аеёиоуыэюяії]й", word.lower()
    ):
        return 0  # Other alphabets turn into these letters too, but cannot be pronounced.
    return cased * sum(1 if letter in "оеаинтсрвлкмдпубягіь" else 0.5 for letter in word.lower())


# Each counts a word's common characters. Of equal scores the first wins, so a code page whose
# common characters lie within another's comes before it.
_SCRIPTS: dict[str, Callable[[str], float]] = {
    "Windows-1251": _cyrillic,
    "KOI8-R": _cyrillic,
    "cp866": _cyrillic,
    "cp932": _within("cp932", (0x8140, 0x815B), (0x824F, 0x8396), (0x889F, 0x9872)),
    "cp949": _within("cp949", (0xB0A1, 0xC8FE)),
    "EUC-JP": _within("euc_jp", (0xA1A1, 0xA1BC), (0xA4A1, 0xA5F6), (0xB0A1, 0xCFD3)),
    "GB18030": _within("gb18030", (0xA1A1, 0xA1BF), (0xA3A1, 0xA3FE), (0xB0A1, 0xD7F9)),
    "cp950": _within("cp950", (0xA140, 0xA17E), (0xA440, 0xC67E)),
}


def likely_code_pages(data: bytes) -> list[tuple[str, float]]:
    """The code pages, best first, each with a score from 0 to 1."""
    start = re.search(rb"[\x80-\xff]", data)
    offset = max(0, start.start() - 9) if start else 0
    sample = b" ".join(list(dict.fromkeys(_FIELD.findall(data, offset, offset + 2**18)))[:500])
    scores = [(WESTERN, _western(sample.decode("cp1252", "replace")))]
    if len({byte for byte in sample if byte > 127}) < 3:  # Too little for any other to stand on.
        return [(WESTERN, 1.0)]
    for name, common in _SCRIPTS.items():
        words = [
            word for word in _WORD.findall(sample.decode(name, "replace")) if not word.isascii()
        ]
        letters = sum(not letter.isascii() for word in words for letter in word)
        # One such character beside Latin letters is more likely an accent that was misread.
        runs = [
            run
            for word in words
            for run in re.findall(r"[^A-Za-z]+", word)
            if len(run) > 2 or run == word or (len(run) == 2 and common is not _cyrillic)
        ]
        scores.append((name, sum(map(common, runs)) / max(1, letters)))
    return sorted(scores, key=lambda pair: -pair[1])


def _western(text: str) -> float:
    """The share of the characters beyond ASCII that are accents in Latin words, or usual marks."""
    good = total = 0
    for word in _WORD.findall(text):
        for run in re.findall(r"[^A-Za-z]+", word):
            total += len(run)
            accents = all(letter.isalpha() and letter != "ƒ" for letter in run)
            marks = all(letter in _WESTERN_MARKS for letter in run)
            if len(run) == 1 and (marks or accents):
                good += 1
            elif len(run) == 2 and word != run and accents:
                good += 2
    return good / max(1, total)
