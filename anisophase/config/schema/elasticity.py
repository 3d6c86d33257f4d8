"""The section `material.elasticity`: stiffnesses, strains and supports, in SI units."""

from collections.abc import Iterator
from typing import Annotated, Any, ClassVar

import numpy as np
from pydantic import AfterValidator, BeforeValidator, Field, WithJsonSchema

from anisophase.base.arithmetic import read_number
from anisophase.base.arrays import Floats
from anisophase.base.text import plain
from anisophase.config.mistakes import Mistake
from anisophase.config.schema.section import Section
from anisophase.config.schema.values import Names, Number, Positive
from anisophase.config.units.quantities import LENGTH, Quantity

_MODULUS = Quantity("a pressure", "Pa")
_LARGEST_STRAIN = 0.2
_KEYS_BY_SYMMETRY = {
    "an isotropic": ("young", "poisson"),
    "a cubic": ("c11", "c12", "c44"),
    "a hexagonal": ("c11", "c12", "c13", "c33", "c44"),
}

Rows = tuple[tuple[float, ...], ...]  # a `type` statement would hide the floats from `types_at`


def _read_strain(value: object) -> float:
    text = plain(value).strip() if isinstance(value, str) else ""
    strain = read_number(text[:-1]) / 100 if text.endswith("%") else read_number(value)
    if abs(strain) > _LARGEST_STRAIN:
        raise ValueError(
            f"a strain of {100 * strain:g}% is beyond linear elasticity. Give 20% or less; a bare "
            "number is a share, so 0.01 is 1%."
        )
    return strain


def _read_matrix(value: object) -> Rows:
    rows: Any = value if isinstance(value, list | tuple) else [value]
    is_square = all(isinstance(row, list | tuple) and len(row) == len(rows) for row in rows)
    if not is_square or len(rows) not in (2, 3):
        raise ValueError("this is no 2 × 2 or 3 × 3 matrix. Write it as in [[0.01, 0], [0, 0]].")
    matrix = tuple(tuple(map(_read_strain, row)) for row in rows)
    if not np.allclose(matrix, np.transpose(matrix), rtol=1e-9, atol=0):
        raise ValueError(
            "a strain is symmetric, and this matrix is not. Give half of the shear angle on either "
            "side of the diagonal."
        )
    return matrix


def _read_misfit(value: object) -> float | Rows:
    return _read_matrix(value) if isinstance(value, list | tuple) else _read_strain(value)


def _check_poisson(ratio: float) -> float:
    if not -1 < ratio < 0.5:
        raise ValueError(
            f"with {ratio:g} the stiffness is not positive definite. Give more than -1 and less "
            "than 0.5."
        )
    return ratio


_ENTRY = {"type": ["number", "string"]}
_ROWS = {"type": "array", "items": {"type": "array", "items": _ENTRY}}
StrainMatrix = Annotated[Rows, BeforeValidator(_read_matrix), WithJsonSchema(_ROWS)]
Misfit = Annotated[
    float | Rows, BeforeValidator(_read_misfit), WithJsonSchema({"anyOf": [_ENTRY, _ROWS]})
]


class StiffnessConfig(Section):
    quantities: ClassVar = dict.fromkeys(("young", "c11", "c12", "c13", "c33", "c44"), _MODULUS)

    young: Positive | None = Field(
        default=None, description="Young's modulus of an isotropic solid, in Pa."
    )
    poisson: Annotated[Number, AfterValidator(_check_poisson)] | None = Field(
        default=None, description="Poisson's ratio of an isotropic solid."
    )
    c11: Positive | None = Field(
        default=None, description="C₁₁ of a cubic or hexagonal crystal, in Pa."
    )
    c12: Number | None = Field(
        default=None, description="C₁₂ of a cubic or hexagonal crystal, in Pa."
    )
    c44: Positive | None = Field(
        default=None, description="C₄₄ of a cubic or hexagonal crystal, in Pa."
    )
    c13: Number | None = Field(
        default=None, description="C₁₃ of a hexagonal crystal, in Pa. Its c axis is z."
    )
    c33: Positive | None = Field(default=None, description="C₃₃ of a hexagonal crystal, in Pa.")

    def moduli(self) -> tuple[Floats, Floats]:
        """Two 3 × 3 matrices: σᵢᵢ for each unit of eⱼⱼ, and σᵢⱼ for each unit of 2eᵢⱼ."""
        off_diagonal = 1 - np.eye(3)
        if self.young is not None and self.poisson is not None:
            shear = self.young / (2 + 2 * self.poisson)
            lame = 2 * shear * self.poisson / (1 - 2 * self.poisson)
            return lame + 2 * shear * np.eye(3), shear * off_diagonal
        assert self.c11 and self.c12 is not None and self.c44
        normal, shears = self.c11 * np.eye(3) + self.c12 * off_diagonal, self.c44 * off_diagonal
        if self.c33 is not None:
            normal[2] = normal[:, 2] = [self.c13, self.c13, self.c33]
            shears[0, 1] = shears[1, 0] = (self.c11 - self.c12) / 2
        return normal, shears

    def conflicts(self) -> Iterator[Mistake]:
        given = {key for key, value in self if value is not None}
        fitting = [(name, keys) for name, keys in _KEYS_BY_SYMMETRY.items() if given <= set(keys)]
        if not (given and fitting):
            choices = (f"{', '.join(x)} for {name} solid" for name, x in _KEYS_BY_SYMMETRY.items())
            yield Mistake((), f"give exactly one set of keys: {'; or '.join(choices)}.")
            return
        name, keys = fitting[0]
        for key in (key for key in keys if key not in given):
            yield Mistake((key,), f"{name} stiffness needs {', '.join(keys)}. Add this key.")
        if len(given) == len(keys) and self.c11:
            moduli = np.linalg.eigvalsh(self.moduli()[0])
            if moduli[0] <= 1e-9 * moduli[-1]:
                second = "(c11 + c12)*c33 > 2*c13^2" if self.c33 else "c11 + 2*c12 > 0"
                yield Mistake(
                    (),
                    "this stiffness is not positive definite, so the solid would collapse. It "
                    f"needs c11 > |c12| and {second}. Check the constants and their units.",
                )


class SubstrateConfig(Section):
    quantities: ClassVar = {"top": LENGTH}

    top: Number = Field(
        description="The height of the substrate's top, in m: its y in 2d, and its z in 3d."
    )
    stiffness: StiffnessConfig | None = Field(
        default=None,
        description="The substrate's elastic constants. The default is `stiffness`.",
    )


class ElasticityConfig(Section):
    stiffness: StiffnessConfig = Field(
        description="The elastic constants of the matrix around the crystals. In surface diffusion "
        "the surroundings are empty, and these are the crystal's."
    )
    crystal_stiffness: StiffnessConfig | None = Field(
        default=None,
        description="The crystal's elastic constants, in its own axes. The default is `stiffness`.",
    )
    misfit: Misfit = Field(
        default=0.0,
        description="The crystal's strain when it is free of stress, in its own axes: a matrix, or "
        "a number such as 0.005 or `0.5%` for the same strain along each axis of the domain.",
    )
    applied_strain: StrainMatrix | None = Field(
        default=None,
        description="A uniform strain, as a matrix. It displaces the sides that are not free, and "
        "stretches the periods.",
    )
    free_sides: Names = Field(
        default=(),
        description="The sides that carry no load. Any other side slides like a mirror, unless it "
        "is clamped or periodic.",
    )
    clamped_sides: Names = Field(
        default=(), description="The sides that stick to a rigid wall, such as a rigid substrate."
    )
    substrate: SubstrateConfig | None = Field(
        default=None, description="An elastic substrate: the solid below a height has no misfit."
    )

    def strains(self, dim: int) -> tuple[Floats, Floats]:
        """The misfit and the applied strain, as matrices."""
        misfit = self.misfit * np.eye(dim) if isinstance(self.misfit, float) else self.misfit
        return np.array(misfit), np.array(self.applied_strain or np.zeros((dim, dim)))

    def conflicts(self) -> Iterator[Mistake]:
        if not (np.any(self.misfit) or np.any(self.applied_strain or 0)):
            remedy = (
                "nothing strains the solid. Give misfit or applied_strain, or remove the section."
            )
            yield Mistake(("misfit",), remedy)


class ElasticKeys(Section):
    elasticity: ElasticityConfig | None = Field(
        default=None,
        description="For precipitation, surface diffusion and curvature flow: the elastic "
        "constants, and what strains the crystals.",
    )
