"""A formula for γ as it is typed or printed, such as 1 + 0.05·cos 4θ. Nothing is executed.

Python's parser, which reads a config's arithmetic, knows neither `4θ`, `cos²θ` nor `|nx|`.
"""

import re
from collections.abc import Callable
from functools import reduce
from itertools import product
from typing import NoReturn

import numpy as np

from anisophase.anisotropy import unit_vectors
from anisophase.base.arrays import Floats
from anisophase.base.errors import InputError
from anisophase.base.phrases import shown
from anisophase.base.text import plain
from anisophase.fitting.samples import Defect, Samples
from anisophase.fitting.symmetry import Symmetry, find_symmetry, names_by_richness

_CHARACTERS = 1000
_FUNCTIONS: dict[str, Callable[[Floats], Floats]] = {
    "cos": np.cos,
    "sin": np.sin,
    "tan": np.tan,
    "sqrt": np.sqrt,
    "abs": np.abs,
    "exp": np.exp,
}
_EXTREMES = {"max": np.maximum, "min": np.minimum}
_CALLS = (*_FUNCTIONS, *_EXTREMES)
_NAMES = ("theta", "phi", "nx", "ny", "nz", "pi", "deg")
_SPELLINGS = {"θϑ": "theta", "φϕ": "phi", "π": "pi", "°": "deg", "√": "sqrt", "×·⋅∙∗": "*"}
_SYMBOLS = {ord(sign): f" {word} " for signs, word in _SPELLINGS.items() for sign in signs}
_SUPERSCRIPTS = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹", "0123456789")
_NUMBER = r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:e[-+]?[0-9]+)?"
_TOKEN = re.compile(rf"{_NUMBER}|{'|'.join(_CALLS + _NAMES)}|[a-z_]+|\S")
_CLOSING = {"(": ")", "[": "]"}
_REMEDY = f"Use numbers, + - * / ^, {', '.join(_NAMES + _CALLS)}, as in 1 + 0.05*cos(4*theta)."


class Formula:
    """γ of theta or nx, ny in 2d; in 3d of the polar theta and the azimuth phi, or nx, ny, nz."""

    def __init__(self, typed: str, dim: int | None = None) -> None:
        self._typed = typed
        if len(typed) > _CHARACTERS:
            self._refuse(f"it is longer than {_CHARACTERS} characters. Give a table of its values.")
        text = re.sub(r"^(?:γ|gamma) ?(?:\([^()]*\))? ?=", "", plain(typed))
        if re.search("[0-9],[0-9]", text):
            self._refuse("it seems to have a decimal comma. Write a point, or a space after it.")
        text = re.sub("[⁰¹²³⁴-⁹]+", lambda power: f"^{power[0].translate(_SUPERSCRIPTS)} ", text)
        text = re.sub("n_(?=[xyz])", "n", text).replace("**", "^").translate(_SYMBOLS)
        self._tokens = _TOKEN.findall(text)
        needs_3d = {"nz", "phi"} & set(self._tokens)
        if dim == 2 and needs_3d:
            self._refuse(f"2d has no {min(needs_3d)}. Use theta, nx and ny, or a 3d --symmetry.")
        self.dim = dim or (3 if needs_3d else 2)

    def __call__(self, normals: Floats) -> Floats:
        """The values at unit `normals`, which must all be positive."""
        azimuth = np.arctan2(normals[1], normals[0]) % (2 * np.pi)
        names = dict(zip(("nx", "ny", "nz"), normals, strict=False))
        names |= {"theta": azimuth, "pi": np.array(np.pi), "deg": np.array(np.pi / 180)}
        if self.dim == 3:
            names |= {"theta": np.arccos(normals[2].clip(-1, 1)), "phi": azimuth}
        try:
            with np.errstate(all="ignore"):
                values = _Reader(self._tokens, names).whole() + np.zeros_like(azimuth)
        except SyntaxError as error:
            self._refuse(error.msg)
        except RecursionError:
            self._refuse("it is nested too deeply. Give a table of its values.")
        if (is_bad := ~((values > 1e-50) & (values < 1e50))).any():
            place = Defect.largest(is_bad.astype(float), normals).place
            self._refuse(f"it is {values[is_bad][0]:.3g} at {place}. Give a positive, finite γ.")
        return values

    def symmetry(self) -> Symmetry:
        """The richest group that the formula's even part has, in the standard orientation."""
        normals = unit_vectors(self.dim, 101)
        groups = (find_symmetry(name, self.dim) for name in names_by_richness(self.dim))

        def is_kept(group: Symmetry) -> bool:
            images = group.images(normals)
            values = (self(images) + self(-images)).reshape(len(group.operations), -1)
            return np.allclose(values, values[0], rtol=1e-9, atol=0)

        return next(filter(is_kept, groups), find_symmetry("none", self.dim))

    def samples(self, symmetry: Symmetry) -> Samples:
        """Values at normals that include each other's images, so that any asymmetry shows."""
        if self.dim == 2:
            normals = unit_vectors(2, 720)
        else:
            # Cusps and extremes tend to lie on the axes and diagonals.
            axes = np.array([n for n in product((0.0, 1.0, -1.0), repeat=3) if any(n)]).T
            spread = unit_vectors(3, max(400, 2800 // len(symmetry.operations)))
            normals = np.hstack([axes / np.linalg.norm(axes, axis=0), spread])
        normals = symmetry.images(normals)
        _, first = np.unique(normals.round(9) + 0, axis=1, return_index=True)
        normals = normals[:, np.sort(first)]
        return Samples(normals, self(normals))

    def _refuse(self, cause: str) -> NoReturn:
        raise InputError(f"{shown(self._typed)} is no file, and as a formula {cause}") from None


class _Reader:
    """Recursive descent that computes as it reads. Raises SyntaxError with cause and remedy."""

    def __init__(self, tokens: list[str], names: dict[str, Floats]) -> None:
        self._rest = ["", *reversed(tokens)]
        self._names = names
        self._brackets = [""]

    def whole(self) -> Floats:
        value = self._sum()
        self._expect("")
        return value

    @property
    def _next(self) -> str:
        return self._rest[-1]

    def _take(self, *tokens: str) -> str:
        return self._rest.pop() if self._next in tokens else ""

    def _expect(self, token: str) -> None:
        if self._next != token:
            self._stumble()
        self._rest.pop()

    def _stumble(self) -> NoReturn:
        cause = f"it has an unexpected {shown(self._next)}" if self._next else "it ends too early"
        raise SyntaxError(f"{cause}. {_REMEDY}")

    def _is_at_factor(self) -> bool:
        """Whether a factor follows without a sign, as the θ of 4θ. A number never does."""
        opens_bars = self._next == "|" and self._brackets[-1] != "|"
        return opens_bars or self._next in (*self._names, *_CLOSING, *_CALLS)

    def _sum(self) -> Floats:
        value = self._product()
        while sign := self._take("+", "-"):
            value = value + self._product() if sign == "+" else value - self._product()
        return value

    def _product(self) -> Floats:
        value = self._power()
        while (sign := self._take("*", "/")) or self._is_at_factor():
            value = value / self._power() if sign == "/" else value * self._power()
            if sign == "/" and self._is_at_factor() and self._next not in _CALLS:
                raise SyntaxError("it is ambiguous: a/b c may be a/(b*c) or (a/b)*c. Add brackets.")
        return value

    def _power(self) -> Floats:
        if sign := self._take("+", "-"):
            return self._power() if sign == "+" else -self._power()
        base = self._atom()
        return base ** self._power() if self._take("^") else base

    def _atom(self) -> Floats:
        if re.fullmatch(_NUMBER, self._next):
            return np.array(float(self._rest.pop()))
        if name := self._take(*self._names):
            return self._names[name]
        if name := self._take(*_FUNCTIONS):
            power = self._atom() if self._take("^") else 1
            return _FUNCTIONS[name](self._argument(name)) ** power
        if name := self._take(*_EXTREMES):
            self._expect("(")
            return reduce(_EXTREMES[name], self._enclosed(")", ","))
        if self._take("|"):
            return np.abs(self._enclosed("|")[0])
        if opening := self._take(*_CLOSING):
            return self._enclosed(_CLOSING[opening])[0]
        self._stumble()

    def _enclosed(self, closing: str, *separators: str) -> list[Floats]:
        self._brackets.append(closing)
        values = [self._sum()]
        while self._take(*separators):
            values.append(self._sum())
        self._expect(self._brackets.pop())
        return values

    def _argument(self, function: str) -> Floats:
        """What is in brackets, or else the factors up to the next sign or function."""
        if self._next in _CLOSING:
            return self._atom()
        is_number = re.fullmatch(_NUMBER, self._next)
        value = self._power()
        # The bracket of cos 4(θ − 1) belongs to the argument; that of cos θ (1 + …) may not.
        if is_number and self._next in _CLOSING:
            value = value * self._power()
        while self._next in self._names and not self._next.startswith("n"):
            value = value * self._power()
        goes_on = self._rest[-2] if self._next in ("*", "/") else self._next
        if self._next == "/" or (
            (self._next == "*" or self._is_at_factor()) and goes_on not in _CALLS
        ):
            raise SyntaxError(f"it is ambiguous. Put the argument of {function} in brackets.")
        return value
