"""A field in a table has a column for each of its points: cu[0], cu[1], …"""

import re
from collections.abc import Iterable

_HEADING = re.compile(r"(.+?)\[(0|[1-9]\d{0,5})\](?: ?\[[^\[\]]*\]| ?\([^()]*\))?")


def headings(name: str, size: int) -> list[str]:
    return [f"{name}[{index}]" for index in range(size)]


def places(names: Iterable[str]) -> dict[int, tuple[str, int]]:
    """The field and the point of each heading that has them. A unit may follow. A lone `ratio[1]` is no field's."""
    found = {at: (parts[1], int(parts[2])) for at, name in enumerate(names) if (parts := _HEADING.fullmatch(name))}
    fields = {field for field, index in found.values() if index != 1}
    return {at: place for at, place in found.items() if place[0] in fields}
