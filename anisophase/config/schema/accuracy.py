"""The key `accuracy`: one share for the main measures, or one for each measure that it names."""

import re
from collections.abc import Iterator, Mapping
from typing import Annotated

from pydantic import BeforeValidator, WithJsonSchema

from anisophase.base.phrases import closest, either, shown
from anisophase.config.mistakes import Mistake
from anisophase.config.schema.section import refuse
from anisophase.config.schema.values import read_share

# What a measure needs, apart from those that every run has.
OF_BOUNDARIES = ("boundary_area", "boundary_energy", "mean_grain_volume", "recrystallized")
_NEEDS = {
    "tip_N": "an entry of measure.directions",
    "tip_radius_N": "an entry of measure.directions",
    "w_N": "an entry of measure.probes, in a model that has w",
    "composition_N": "an entry of measure.probes, in an alloy or a solution",
    "interface_w": "a model that has w",
    "wetted_area": "boundary.contact_angle",
    "apparent_angle": "boundary.contact_angle",
    "front": "material.directional",
    "tip_temperature": "material.directional",
    "elastic_energy": "material.elasticity",
    "time": "stop.extinct, stop.crystals or stop.boundary_gap",
    **dict.fromkeys(OF_BOUNDARIES, "material.boundary_energy"),
}
_OF_EVERY_RUN = ("volume", "area", "surface_energy", "isoperimetric_ratio", "mean_radius")


def _read_accuracy(value: object) -> object:
    if not isinstance(value, dict):
        return read_share(value)
    shares, mistakes = {}, []
    for name, entry in value.items():
        try:
            if entry is not None:
                shares[str(name)] = read_share(entry)
        except ValueError as error:
            mistakes.append(Mistake((str(name),), str(error)))
    refuse(mistakes)
    if not shares:
        raise ValueError("no measure is named. Give a share, as in 1%, or as in {volume: 1%}.")
    return shares


Accuracy = Annotated[
    float | dict[str, float],
    BeforeValidator(_read_accuracy),
    WithJsonSchema({"type": ["number", "string", "object"], "maximum": 0.2}),
]


def unknown_measures(accuracy: Mapping[str, float], counts: Mapping[str, int]) -> Iterator[Mistake]:
    """The names that are no measures of a run, which has `counts` of each kind in `_NEEDS`."""
    known = list(_OF_EVERY_RUN)
    for kind, count in counts.items():
        known += [kind.replace("_N", f"_{number + 1}") for number in range(count)]
    for name in accuracy:
        kind = re.sub(r"_[1-9][0-9]*$", "_N", name)
        if name in known or (kind == "volume_N" != name):
            continue
        if kind in _NEEDS and not name.endswith("_N"):
            remedy = f"this measure needs {_NEEDS[kind]}. Add that, or remove {name}."
        else:
            question = f"Did you mean {guess}? " if (guess := closest(name, known)) else ""
            choices = either([*known, "a crystal's volume, such as volume_1"])
            remedy = (
                f"{shown(name)} is no measure whose error is estimated. {question}Use {choices}."
            )
        yield Mistake(("accuracy", name), remedy)
