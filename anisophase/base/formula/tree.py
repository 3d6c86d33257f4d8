"""A parsed formula: its value in any arithmetic, and its text with only one reading."""

import math
import re
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

CONSTANTS = {"pi": math.pi, "deg": math.pi / 180, "rad": 1.0}
COMPARISONS = ("<", "<=", ">", ">=")


class Operation(NamedTuple):
    """An inner node of a tree: a sign or a function, and how many branches it has."""

    name: str
    branches: int


# Each node follows its branches, so that a long sum needs no recursion. A string is a variable
# or one of the CONSTANTS.
type Tree = tuple[float | str | Operation, ...]


def node(name: str, *branches: Tree) -> Tree:
    return (*sum(branches, ()), Operation(name, len(branches)))


def variables_in(tree: Tree) -> frozenset[str]:
    return frozenset(leaf for leaf in tree if isinstance(leaf, str) and leaf not in CONSTANTS)


def fold[T](tree: Tree, leaf: Callable[[float | str], T], inner: Callable[..., T]) -> T:
    """Works up from the leaves. `inner` gets an operation's name and its branches' results."""
    stack: list[T] = []
    for item in tree:
        if isinstance(item, Operation):
            stack[-item.branches :] = [inner(item.name, *stack[-item.branches :])]
        else:
            stack.append(leaf(item))
    return stack[0]


def evaluate(
    tree: Tree, operations: Mapping[str, Callable[..., Any]], values: Mapping[str, Any]
) -> Any:
    """The value of a tree, in the arithmetic that `operations` define."""
    named = CONSTANTS | dict(values)
    return fold(
        tree,
        lambda leaf: named[leaf] if isinstance(leaf, str) else leaf,
        lambda name, *branches: operations[name](*branches),
    )


class _Text(NamedTuple):
    text: str
    sign: str = ""  # its outermost one, unless brackets enclose that

    def bare_if(self, signs: tuple[str, ...] = ()) -> str:
        return self.text if self.sign in ("", *signs) else f"({self.text})"


_IN_PRODUCT = ("*", "/", "^")
# The signs that need no brackets to the left of a sign, and to its right.
_BARE = {
    "+": (("+", "-", "negative", *_IN_PRODUCT), _IN_PRODUCT),
    "-": (("+", "-", "negative", *_IN_PRODUCT), _IN_PRODUCT),
    "*": (("*", "^", "negative"), ("^",)),
    "/": (("*", "negative"), ("^",)),
    "^": ((), ()),
} | dict.fromkeys(COMPARISONS, (("+", "-", "negative", *_IN_PRODUCT),) * 2)


def spelled(tree: Tree) -> str:
    """The text of a tree, with every sign and with brackets wherever a reader could doubt."""

    def leaf(value: float | str) -> _Text:
        return _Text(str(value).removesuffix(".0").replace("inf", "1e999"))

    def inner(name: str, *branches: _Text) -> _Text:
        if name == "negative":
            return _Text("-" + branches[0].bare_if(("^",)), name)
        if name in ("sin", "cos", "tan") and re.fullmatch(r"-?[\d.]+(e.*)?", branches[0].text):
            return _Text(f"{name}({branches[0].text}*rad)")
        if name not in _BARE:
            return _Text(f"{name}({', '.join(branch.text for branch in branches)})")
        left, right = map(_Text.bare_if, branches, _BARE[name])
        left = f"({left})" if name == "/" and left.endswith("^1") else left  # as in x^1/2
        return _Text(left + (name if name in _IN_PRODUCT else f" {name} ") + right, name)

    return fold(tree, leaf, inner).text
