"""Formulas as they are typed or printed, such as 1 + 0.05·cos 4θ. Nothing is executed.

Python's own parser knows neither `4θ`, `cos²θ` nor `|x|`.
"""

import math
import re
from collections.abc import Callable, Iterable, Mapping
from typing import Any, NamedTuple, NoReturn

import numpy as np
from numpy.typing import ArrayLike

from anisophase.base.arrays import Floats
from anisophase.base.phrases import shown
from anisophase.base.text import plain


def _erf(values: Floats) -> Floats:
    from scipy.special import erf

    return np.asarray(erf(values))


_FUNCTIONS: dict[str, Callable[..., Any]] = {
    "sin": np.sin,
    "cos": np.cos,
    "tan": np.tan,
    "asin": np.arcsin,
    "acos": np.arccos,
    "atan": np.arctan,
    "sinh": np.sinh,
    "cosh": np.cosh,
    "tanh": np.tanh,
    "exp": np.exp,
    "log": np.log,
    "ln": np.log,
    "sqrt": np.sqrt,
    "abs": np.abs,
    "sign": np.sign,
    "floor": np.floor,
    "ceil": np.ceil,
    "erf": _erf,
}
# These need their brackets: log2x could be log2(x) or log(2x).
_BRACKETED = {"log2": np.log2, "log10": np.log10, "atan2": np.arctan2}
_EXTREMES = {"min": np.minimum, "max": np.maximum}
_SIGNS = {"+": np.add, "-": np.subtract, "*": np.multiply, "/": np.divide, "^": np.power}
_ON_ARRAYS = _FUNCTIONS | _BRACKETED | _EXTREMES | _SIGNS | {"negative": np.negative}
_CALLS = (*_FUNCTIONS, *_BRACKETED, *_EXTREMES)
_CONSTANTS = {"pi": math.pi, "deg": math.pi / 180}

_SPELLINGS = {"θϑ": "theta", "φϕ": "phi", "π": "pi", "°": "deg", "√": "sqrt", "×·⋅∙∗": "*"}
_SYMBOLS = {ord(sign): f" {word} " for signs, word in _SPELLINGS.items() for sign in signs}
_SUPERSCRIPTS = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹", "0123456789")
_NUMBER = r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:e[-+]?[0-9]+)?"
_CLOSING = {"(": ")", "[": "]"}
_MOST_CHARACTERS = 1000


class Operation(NamedTuple):
    """An inner node of a tree: a sign or a function, and how many branches it has."""

    name: str
    branches: int


# Each node follows its branches, so that a long sum needs no recursion. A string is a variable.
type Tree = tuple[float | str | Operation, ...]


class FormulaError(ValueError):
    """Text that is no formula. `cause` says why, with the remedy, and without the text."""

    def __init__(self, text: str, cause: str) -> None:
        super().__init__(text, cause)
        self.cause = cause

    def __str__(self) -> str:
        return f"{shown(self.args[0])} is not a formula: {self.cause}"


class Formula:
    """A function of some of `variables`, whose `names` it lists. Raises FormulaError."""

    def __init__(self, text: str, variables: Iterable[str] = ("x", "y", "z", "t")) -> None:
        self.text = text
        self._tree = parse(text, tuple(variables))
        self.names = frozenset(node for node in self._tree if isinstance(node, str))

    def __call__(self, **values: ArrayLike) -> Floats:
        """The values, finite or not, in the common shape of all arguments, used or not."""
        if missing := self.names - set(values):
            raise TypeError(f"{self!r} needs a value for {', '.join(sorted(missing))}.")
        arrays = {name: np.asarray(value, dtype=float) for name, value in values.items()}
        shape = np.broadcast_shapes(*(array.shape for array in arrays.values()))
        with np.errstate(all="ignore"):
            return np.full(shape, evaluate(self._tree, _ON_ARRAYS, arrays))[()]

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Formula) and self.text == other.text

    def __hash__(self) -> int:
        return hash(self.text)

    def __repr__(self) -> str:
        return f"Formula({self.text!r})"


def parse(text: str, variables: tuple[str, ...], *, is_spelled_out: bool = False) -> Tree:
    """The tree of a formula. If it `is_spelled_out`, products need * and functions brackets."""
    try:
        return _Parser(_tokens(text, variables), variables, is_spelled_out).whole()
    except SyntaxError as error:
        raise FormulaError(text, error.msg) from None
    except RecursionError:
        raise FormulaError(text, "it is nested too deeply. Use fewer brackets.") from None


def evaluate(
    tree: Tree, operations: Mapping[str, Callable[..., Any]], values: Mapping[str, Any]
) -> Any:
    """The value of a tree, in the arithmetic that `operations` define."""
    stack: list[Any] = []
    for node in tree:
        if isinstance(node, Operation):
            stack[-node.branches :] = [operations[node.name](*stack[-node.branches :])]
        else:
            stack.append(values[node] if isinstance(node, str) else node)
    return stack[0]


def _tokens(typed: str, variables: tuple[str, ...]) -> list[str]:
    if len(typed) > _MOST_CHARACTERS:
        raise SyntaxError(f"it is longer than {_MOST_CHARACTERS} characters. Shorten it.")
    if "t" in variables and re.search("(?<![A-Za-z])T(?![A-Za-z])", typed):
        raise SyntaxError("its T is ambiguous. Write t for the time; there is no temperature.")
    text = plain(typed)
    if re.search("[0-9],[0-9]", text):
        raise SyntaxError("it seems to have a decimal comma. Write a point, or a space after it.")
    text = re.sub("[⁰¹²³⁴-⁹]+", lambda power: f"^{power[0].translate(_SUPERSCRIPTS)} ", text)
    text = re.sub("arc(?=sin|cos|tan)", "a", text).replace("**", "^").translate(_SYMBOLS)
    known = "|".join(sorted((*_CALLS, *_CONSTANTS, *variables), key=len, reverse=True))
    # A word is split, as cosx is, only if all its parts are known.
    part = rf"(?:{known})(?=(?:{known})*+(?![a-z_]))"
    return re.findall(rf"{_NUMBER}|{part}|[a-z_]+|\S", text)


def _node(name: str, *branches: Tree) -> Tree:
    return (*sum(branches, ()), Operation(name, len(branches)))


class _Parser:
    """Recursive descent. Raises SyntaxError with cause and remedy."""

    def __init__(self, tokens: list[str], variables: tuple[str, ...], is_spelled_out: bool) -> None:
        self._rest = ["", *reversed(tokens)]
        self._names = (*variables, *_CONSTANTS)
        self._is_spelled_out = is_spelled_out
        self._brackets = [""]

    def whole(self) -> Tree:
        tree = self._sum()
        self._expect("")
        return tree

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
        if not self._next:
            raise SyntaxError("it ends too early. Complete it, and close every bracket.")
        raise SyntaxError(
            f"it has an unexpected {shown(self._next)}. Use numbers, + - * / ^, "
            f"{', '.join(self._names)}, and the functions {', '.join(_CALLS)}."
        )

    def _is_at_factor(self) -> bool:
        """Whether a factor follows without a sign, as the θ of 4θ. A number never does."""
        if self._is_spelled_out:
            return False
        opens_bars = self._next == "|" and self._brackets[-1] != "|"
        return opens_bars or self._next in (*self._names, *_CLOSING, *_CALLS)

    def _sum(self) -> Tree:
        tree = self._product()
        while sign := self._take("+", "-"):
            tree = _node(sign, tree, self._product())
        return tree

    def _product(self) -> Tree:
        tree = self._power()
        while (sign := self._take("*", "/")) or self._is_at_factor():
            tree = _node(sign or "*", tree, self._power())
            if sign == "/" and self._is_at_factor() and self._next not in _CALLS:
                raise SyntaxError("it is ambiguous: a/b c may be a/(b*c) or (a/b)*c. Add brackets.")
        return tree

    def _power(self) -> Tree:
        if sign := self._take("+", "-"):
            return self._power() if sign == "+" else _node("negative", self._power())
        base = self._atom()
        return _node("^", base, self._power()) if self._take("^") else base

    def _atom(self) -> Tree:
        if re.fullmatch(_NUMBER, self._next):
            return (float(self._rest.pop()),)
        if name := self._take(*self._names):
            return (_CONSTANTS.get(name, name),)
        if name := self._take(*_BRACKETED, *_EXTREMES):
            return self._call(name)
        if name := self._take(*_FUNCTIONS):
            if self._is_spelled_out:
                return self._call(name)
            power = self._atom() if self._take("^") else None
            tree = _node(name, self._argument(name))
            return _node("^", tree, power) if power else tree
        if self._take("|"):
            return _node("abs", self._enclosed("|")[0])
        if opening := self._take(*_CLOSING):
            return self._enclosed(_CLOSING[opening])[0]
        self._stumble()

    def _call(self, function: str) -> Tree:
        if not self._take("("):
            raise SyntaxError(f"it is ambiguous. Put the argument of {function} in brackets.")
        arguments = self._enclosed(")", ",")
        if function in _EXTREMES:
            tree, *others = arguments
            for other in others:
                tree = _node(function, tree, other)
            return tree
        if len(arguments) != (2 if function == "atan2" else 1):
            example = "atan2(y, x)" if function == "atan2" else f"{function}(2)"
            raise SyntaxError(f"its {function} has the wrong number of arguments. Write {example}.")
        return _node(function, *arguments)

    def _enclosed(self, closing: str, *separators: str) -> list[Tree]:
        self._brackets.append(closing)
        trees = [self._sum()]
        while self._take(*separators):
            trees.append(self._sum())
        self._expect(self._brackets.pop())
        return trees

    def _argument(self, function: str) -> Tree:
        """What is in brackets, or else the factors up to the next sign or function."""
        if self._next in _CLOSING:
            return self._atom()
        is_number = re.fullmatch(_NUMBER, self._next)
        tree = self._power()
        # The bracket of cos 4(θ − 1) belongs to the argument; that of cos θ (1 + …) may not.
        if is_number and self._next in _CLOSING:
            tree = _node("*", tree, self._power())
        # Nor need a normal's component, as in cos θ nx.
        while self._next in self._names and self._next not in ("nx", "ny", "nz"):
            tree = _node("*", tree, self._power())
        goes_on = self._rest[-2] if self._next in ("*", "/") else self._next
        if self._next == "/" or (
            (self._next == "*" or self._is_at_factor()) and goes_on not in _CALLS
        ):
            raise SyntaxError(f"it is ambiguous. Put the argument of {function} in brackets.")
        return tree
