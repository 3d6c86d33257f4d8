"""Values that are formulas in the coordinates and the time. A config holds their text."""

import re
from typing import Annotated

from pydantic import BeforeValidator, WithJsonSchema

from anisophase.base.arithmetic import read_number
from anisophase.base.formula import Formula
from anisophase.base.formula.evaluation import AXES, VARIABLES, parsed
from anisophase.base.phrases import shown

_LOOKS_LIKE_FORMULA = re.compile(r"(?<![a-z])[xyzt](?![a-z])|(?<!sqr)[a-z]\(|undercool|supersat")


def dimension_fault(text: str, dim: int) -> str | None:
    if dim == 2 and "z" in parsed(text).names:
        return "a 2d domain has no z. Use x and y, or x[0] and x[1]."
    return None


def _read_of_place(value: object) -> str:
    if isinstance(value, bool) or not isinstance(value, str | int | float):
        raise ValueError(f"{shown(value)} is not a formula. Write one as in 0.1*cos(2*pi*x).")
    Formula(str(value), variables=AXES)
    return str(value)


def read_given(value: object, variables: tuple[str, ...] = (*AXES, "t")) -> float | str:
    """A number, or the text of a formula that uses some of the `variables`."""
    try:
        return read_number(value)
    except ValueError:
        if not (isinstance(value, str) and _LOOKS_LIKE_FORMULA.search(value.lower())):
            raise
    formula = Formula(value, variables=variables)
    return value if formula.names else read_number(float(formula()))


_OR_TEXT = WithJsonSchema({"type": ["number", "string"]})
Given = Annotated[float | str, BeforeValidator(read_given), _OR_TEXT]
GivenAtStart = Annotated[float | str, BeforeValidator(lambda v: read_given(v, AXES)), _OR_TEXT]
Rate = Annotated[float | str, BeforeValidator(lambda v: read_given(v, VARIABLES)), _OR_TEXT]
OfPlace = Annotated[str, BeforeValidator(_read_of_place)]
