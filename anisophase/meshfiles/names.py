"""A name for each group of facets that a config can tell from all others."""

from collections import defaultdict
from collections.abc import Mapping

import numpy as np

from anisophase.base.arrays import Ints
from anisophase.base.text import word
from anisophase.meshfiles.content import Group


def side_names(groups: Mapping[Group, Ints]) -> dict[str, Ints]:
    """By their names as a config spells them. Groups that would share one get a suffix each."""
    rivals: dict[str, list[Group]] = defaultdict(list)
    for group in groups:
        rivals[word(group.name) or group.number].append(group)
    sides = {}
    for name, sharing in sorted(rivals.items()):
        if all(np.array_equal(groups[group], groups[sharing[0]]) for group in sharing):
            sides[name] = groups[sharing[0]]
            continue
        for group in sharing:
            longer = word(f"{name}_{group.source or group.number}")
            while longer in sides or longer in rivals:
                longer += f"_{group.number}"
            sides[longer] = groups[group]
    return dict(sorted(sides.items()))
