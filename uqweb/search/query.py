"""What was typed in the search box. It never reaches the database, and no sign in it is an operator but quotes."""

import re
import unicodedata
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby

LONGEST_QUERY = 200
EXCERPT, LEAD = 200, 50  # characters in all, and before the first match
ACCENTS = re.compile("[\u0300-\u036f]")

Marked = list[tuple[str, bool]]  # pieces of a text, and whether each is a match


def fold(text: str) -> str:
    """Without case and accents, so that "beton" finds "Béton" and "mm2" finds "mm²"."""
    return text.lower() if text.isascii() else ACCENTS.sub("", unicodedata.normalize("NFKD", text).casefold())


@dataclass(frozen=True, slots=True)
class Query:
    terms: tuple[str, ...]

    @classmethod
    def parse(cls, text: str) -> "Query":
        """Words, and phrases in double quotes."""
        found = re.findall(r'["“]([^"“”]+)["”]|(\S+)', text)
        terms = (fold(" ".join((phrase or word).split())) for phrase, word in found)
        return cls(tuple(dict.fromkeys(filter(str.strip, terms))))

    def count(self, *texts: str) -> int:
        """How many of the terms occur in any of the texts."""
        folded = fold("\n".join(" ".join(text.split()) for text in texts))
        return sum(term in folded for term in self.terms)

    def matches(self, *texts: str) -> bool:
        return bool(self.terms) and self.count(*texts) == len(self.terms)

    def mark(self, text: str) -> Marked:
        text = " ".join(text.split())
        return _pieces(text, set(self._places(text)), range(len(text)))

    def excerpt(self, text: str) -> Marked:
        """The part around the first match."""
        text = " ".join(text.split())
        places = set(self._places(text))
        start = max(0, min(min(places, default=0) - LEAD, len(text) - EXCERPT))
        end = min(len(text), start + EXCERPT)
        dots = [("…", False)]
        return dots * (start > 0) + _pieces(text, places, range(start, end)) + dots * (end < len(text))

    def _places(self, text: str) -> Iterator[int]:
        """The indices of the matched characters. Folding may turn one character into none or several."""
        letters = [fold(letter) for letter in text]
        origins = [index for index, letter in enumerate(letters) for _ in letter]
        folded = "".join(letters)
        for term in self.terms:
            for match in re.finditer(re.escape(term), folded):
                yield from range(origins[match.start()], origins[match.end() - 1] + 1)


def _pieces(text: str, places: set[int], shown: Sequence[int]) -> Marked:
    return [("".join(text[index] for index in run), hit) for hit, run in groupby(shown, places.__contains__)]
