"""Which trips may be one fisher's. It errs towards too few fishers, since too many would publish a private catch."""

import re
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Hashable, Iterable, Iterator
from dataclasses import dataclass
from itertools import combinations

import numpy as np
import pandas as pd
from numpy.typing import NDArray

NOBODY = -1
AMOUNTS = ("landed_kg", "discarded_kg", "effort")
_NO_ONE = re.compile(
    r"(none|nil|missing|other|various|anon|anonymous|pending|tb[acd]|nk|x{2,})?(9{3,})?"
    r"|(unk|unknown|unidentified|unlicen[cs]ed)(fisher|licen[cs]e)?\d*"
    r"|not(known|recorded|given|reported|stated|provided|available)|no(name|licen[cs]e|number|data)"
)
# A business is written with these or without.
_TRADE = {"and", "co", "company", "fish", "fisheries", "fishery", "fishing", "inc", "llc", "ltd", "sons", "the"}
_LONG_WORD = 5  # letters; a shorter word with one changed is as likely to be another word


def _slips(word: str) -> set[str]:
    """Two words share one of these if a letter is added, dropped, changed or swapped."""
    return {word, *(word[:at] + word[at + 1 :] for at in range(len(word)) if len(word) >= _LONG_WORD)}


@dataclass(frozen=True)
class _Label:
    agency: str
    words: tuple[str, ...]
    numbers: tuple[str, ...]

    @classmethod
    def of(cls, agency: str, text: str) -> "_Label":
        text = re.sub("[\u0300-\u036f'\u2019]", "", unicodedata.normalize("NFKD", text)).casefold()
        return cls(agency, tuple(re.findall(r"[^\W\d_]+", text)), tuple(re.findall(r"\d+", text)))

    @property
    def is_no_one(self) -> bool:
        return bool(_NO_ONE.fullmatch("".join(self.words) + "".join(self.numbers).lstrip("0")))

    def keys(self) -> set[str]:
        """Labels that share none of these are different fishers'."""
        if self.numbers:
            return {"#" + "".join(self.numbers).lstrip("0"), "#" + "".join(each.lstrip("0") for each in self.numbers)}
        return {"".join(self.words), *(slip for word in self.words for slip in _slips(word))}

    def may_be(self, other: "_Label") -> bool:
        if "".join(self.words) == "".join(other.words) or (self.numbers and self.agency != other.agency):
            return True  # each agency may put its own letters to a number
        few, many = sorted((self.words, other.words), key=len)
        named = [word for word in few if word not in _TRADE] or few
        return all(any(a in (b, b[0]) or b == a[0] or _slips(a) & _slips(b) for b in many) for a in named)


def _same_fishers(labels: list[_Label]) -> Iterator[tuple[int, int]]:
    sharing = defaultdict(list)
    for at, label in enumerate(labels):
        for key in () if label.is_no_one else label.keys():
            sharing[key].append(at)
    pairs = {pair for own in sharing.values() for pair in combinations(own, 2)}
    return (pair for pair in pairs if labels[pair[0]].may_be(labels[pair[1]]))


def identities(trips: pd.DataFrame) -> NDArray[np.int_]:
    """For each trip a number for its fisher, the same whatever the agency or spelling; or `NOBODY`."""
    (of_agency, agencies), (of_name, names) = (pd.factorize(trips[column]) for column in ("agency", "fisher"))
    agency_texts, name_texts = (["", *map(str, texts)] for texts in (agencies, names))
    found, of_trip = np.unique((of_agency + 1) * len(name_texts) + of_name + 1, return_inverse=True)
    labels = [_Label.of(agency_texts[at // len(name_texts)], name_texts[at % len(name_texts)]) for at in found]
    numbers = np.array([NOBODY if label.is_no_one else at for at, label in enumerate(labels)], int)
    for first, second in _same_fishers(labels):
        kept, merged = sorted((numbers[first], numbers[second]))
        numbers[numbers == merged] = kept
    return numbers[of_trip]


def count_fishers(trips: pd.DataFrame, by: list[str]) -> pd.Series:
    """Of those who landed any. A group with none has no row."""
    fishers = pd.Series(identities(trips), trips.index)
    counted = (fishers != NOBODY) & (trips.landed_kg > 0)
    return fishers[counted].groupby([trips[column][counted] for column in by]).nunique()


def _behind(changes: Iterable[tuple[int, float]]) -> int | None:
    """How many named fishers make up a change in a total; None if there is none.

    Amounts that only passed from one name to another, as when licences are renumbered, are no part of it.
    """
    rounded = [(fisher, round(amount, 4)) for fisher, amount in changes]
    if abs(sum(amount for _, amount in rounded)) < 0.01:
        return None
    named = Counter(amount for fisher, amount in rounded if fisher != NOBODY and amount)
    passed = Counter(-amount for _, amount in rounded)
    return (named - passed).total()


def fishers_behind(trips: pd.DataFrame, less: list[pd.DataFrame]) -> dict[Hashable, int]:
    """By fleet and year, where a total of `trips` differs from that of `less`: the fewest fishers behind any change."""
    rows = pd.concat([trips, *(each.assign(share=-each.share) for each in less)], ignore_index=True)
    amounts = rows[list(AMOUNTS)].astype(float).fillna(0.0).mul(rows.share.astype(float), axis=0)
    changes = amounts.groupby([rows.fleet, rows.year, identities(rows)]).sum()
    found = {}
    for key, own in changes[(changes.abs() > 1e-6).any(axis=1)].groupby(level=[0, 1]):
        counts = [_behind(zip(own.index.get_level_values(2), own[amount], strict=True)) for amount in AMOUNTS]
        if known := [count for count in counts if count is not None]:
            found[key] = min(known)
    return found
