"""The grammar of formulas, and the places where print and programs read it differently."""

import math
import re
from collections.abc import Callable
from functools import partial, reduce
from itertools import pairwise
from typing import NoReturn

from anisophase.base.formula.functions import FUNCTIONS, OF_MANY, OF_TWO, PLAIN
from anisophase.base.formula.tokens import NUMBER, Token
from anisophase.base.formula.tree import (
    COMPARISONS,
    CONSTANTS,
    Operation,
    Tree,
    node,
    spelled,
    variables_in,
)
from anisophase.base.phrases import printable, shown

_CLOSING = {"(": ")", "[": "]"}
_AXES = {"0": "x", "1": "y", "2": "z"}
_ANGLES = frozenset({"theta", "phi"})
_OF_ANGLES = ("sin", "cos", "tan")
_WITH_ANGLES = _ANGLES | {*_OF_ANGLES, "asin", "acos", "atan", "atan2"}
_NORMAL = ("nx", "ny", "nz")
_DECIMAL_COMMA = "it seems to have a decimal comma. Write a point, or a space after it."


class Parser:
    """Recursive descent. Raises SyntaxError with cause and remedy.

    Where there are two readings it goes on with the first, and adds a line to `ambiguities`.
    Stored runs were computed with the first. If it `is_spelled_out`, products need their sign and
    functions their brackets.
    """

    def __init__(
        self, tokens: list[Token], variables: tuple[str, ...], *, is_spelled_out: bool
    ) -> None:
        self.ambiguities: list[str] = []
        self._tokens, self._at = [*tokens, *[Token("")] * 3], 0
        self._variables, self._names = variables, (*variables, *CONSTANTS)
        self._is_spelled_out = is_spelled_out
        self._has_angles = any(token.text in _WITH_ANGLES for token in tokens)
        self._brackets = [""]

    def whole(self) -> Tree:
        tree = self._comparison()
        self._expect("")
        return tree

    # --- Moving through the tokens

    def _peek(self, offset: int = 0) -> str:
        return self._tokens[self._at + offset].text

    @property
    def _is_spaced(self) -> bool:
        return self._tokens[self._at].is_spaced

    def _take(self, *texts: str) -> str:
        if self._peek() not in texts:
            return ""
        self._at += 1
        return self._peek(-1)

    def _expect(self, text: str) -> None:
        if self._peek() != text:
            self._stumble()
        self._at += 1

    def _stumble(self) -> NoReturn:
        if not self._peek():
            raise SyntaxError("it ends too early. Complete it, and close every bracket.")
        if self._is_at_decimal_comma():
            raise SyntaxError(_DECIMAL_COMMA)
        raise SyntaxError(
            f"it has an unexpected {shown(self._peek())}. Use numbers, + - * / ^ < >, "
            f"{', '.join(self._names)}, and the functions {', '.join(FUNCTIONS)}."
        )

    def _is_at_decimal_comma(self) -> bool:
        after = self._tokens[self._at + 1]
        if self._peek() != "," or self._is_spaced or after.is_spaced:
            return False
        return self._peek(-1).isdecimal() and after.text[:1].isdecimal()

    def _is_at_factor(self) -> bool:
        """Whether a factor follows without a sign, as the θ of 4θ. A number never does."""
        if self._is_spelled_out:
            return False
        opens_bars = self._peek() == "|" and self._brackets[-1] != "|"
        return opens_bars or self._peek() in (*self._names, *_CLOSING, *FUNCTIONS)

    # --- Two readings

    def _either(self, first: Tree, second: Tree) -> Tree:
        one, other = (printable(spelled(tree), 200) for tree in (first, second))
        self.ambiguities.append(f"it is ambiguous. Write {one} or {other}.")
        return first

    def _may_reach_on(self, outer: Tree, inner: Tree) -> None:
        """Note that the next term may be part of `inner`, with which `outer` ends.

        That is the last branch of the operation at the root of `outer`.
        """
        if self.ambiguities:  # only the first is reported, and looking ahead takes time
            return
        start, self.ambiguities = self._at, ["pending"]
        sign = self._take("+", "-", "*", "/") or "*"
        following = self._product() if sign in "+-" else self._power()
        self._at, self.ambiguities = start, []
        widened = (*outer[: -1 - len(inner)], *node(sign, inner, following), outer[-1])
        self._either(node(sign, outer, following), widened)

    def _in_radians_or_degrees(self, number: Tree, whole: Callable[[Tree], Tree]) -> Tree:
        return self._either(*(whole(node("*", number, (unit,))) for unit in ("rad", "deg")))

    # --- The grammar, from the weakest sign to the strongest

    def _comparison(self) -> Tree:
        """A chain such as 0 < x < 1 holds where each of its links does."""
        sides, signs = [self._sum()], []
        while sign := self._take(*COMPARISONS):
            signs.append(sign)
            sides.append(self._sum())
        links = [node(sign, *pair) for sign, pair in zip(signs, pairwise(sides), strict=True)]
        return reduce(partial(node, "*"), links) if links else sides[0]

    def _sum(self) -> Tree:
        tree = self._product()
        while sign := self._take("+", "-"):
            term = self._product()
            if variables_in(tree) & _ANGLES and _is_beyond_a_turn(term):
                tree = self._in_radians_or_degrees(term, partial(node, sign, tree))
            else:
                tree = node(sign, tree, term)
        return tree

    def _product(self) -> Tree:
        tree = self._power()
        while (sign := self._take("*", "/")) or self._is_at_factor():
            if not sign:
                self._look_for_other_meanings()
            factor = self._power()
            tree = node(sign or "*", tree, factor)
            if sign == "/" and self._is_at_factor():
                self._may_reach_on(tree, factor)
        return tree

    def _look_for_other_meanings(self) -> None:
        """Before a factor without a sign: x(0), x(t), 1.25(3) and |x|y|z| need be no products."""
        before, opening, inside, closing = (self._peek(offset) for offset in range(-1, 3))
        if opening in _CLOSING and closing == _CLOSING[opening]:
            is_number = re.fullmatch(NUMBER, inside)
            if before in self._variables and (is_number or inside in self._variables):
                other = _AXES.get(inside, inside) if is_number else before
                self.ambiguities.append(
                    f"it is ambiguous. Write {before}*{inside} or {other}; the coordinates are "
                    "x, y and z, or x[0], x[1] and x[2]."
                )
            elif is_number and re.fullmatch(NUMBER, before):
                self.ambiguities.append(f"it is ambiguous. Write {before}*{inside} or {before}.")
        elif before == inside == "|" and self._brackets[-1] != "|":
            self.ambiguities.append(
                f"its bars are ambiguous. Write abs(...)*{opening}*abs(...) or "
                f"abs(...*abs({opening})*...)."
            )

    def _power(self) -> Tree:
        if sign := self._take("+", "-"):
            return self._power() if sign == "+" else node("negative", self._power())
        base = self._atom()
        caret = self._take("^", "**")
        return self._raised(base, caret) if caret else base

    def _raised(self, base: Tree, caret: str) -> Tree:
        """Only programmers write **, and they agree on it more than those who write ^."""
        is_negative = False
        while sign := self._take("+", "-"):
            is_negative ^= sign == "-"

        def signed(exponent: Tree) -> Tree:
            return node("negative", exponent) if is_negative else exponent

        is_enclosed, exponent = self._peek() in _CLOSING, self._atom()
        if next_caret := self._take("^", "**"):
            tower = self._raised(exponent, next_caret)
            tree = node("^", base, signed(tower))
            if "^" in (caret, next_caret):
                top = tower[len(exponent) : -1]
                self._either(tree, node("^", node("^", base, signed(exponent)), top))
            return tree
        tree = node("^", base, signed(exponent))
        if not is_enclosed and self._exponent_may_go_on(exponent, is_negative and caret == "^"):
            self._may_reach_on(tree, signed(exponent))
        return tree

    def _exponent_may_go_on(self, exponent: Tree, is_signed: bool) -> bool:
        """As in x^2y, 2^x y, x^1/2 and 2^-t/3. It does not in x^2 y, x^2/2 and 10^-3*x."""
        is_number = not variables_in(exponent)
        if self._is_at_factor():
            return not (is_number and self._is_spaced)
        if is_number:
            return exponent == (1,) and self._peek() == "/" and self._peek(1).isdecimal()
        return is_signed and self._peek() in ("*", "/", "+", "-")

    def _atom(self) -> Tree:
        if re.fullmatch(NUMBER, self._peek()):
            return (float(self._take(self._peek())),)
        if name := self._take(*self._names):
            return self._named(name)
        if name := self._take(*FUNCTIONS):
            is_printed = name in PLAIN and not self._is_spelled_out
            return self._printed_call(name) if is_printed else self._call(name)
        if self._take("|"):
            return node("abs", self._enclosed("|")[0])
        if opening := self._take(*_CLOSING):
            return self._enclosed(_CLOSING[opening])[0]
        self._stumble()

    def _named(self, name: str) -> Tree:
        if name == "x" and self._peek() == "[" and self._peek(2) == "]":
            if (axis := _AXES.get(self._peek(1))) in self._variables:
                self._at += 3
                return (axis,)
        elif name == "deg" and not self._has_angles:
            self.ambiguities.append(
                "its degrees are ambiguous, as it has no angle. Write pi/180 for an angle, or no "
                "unit for a temperature in kelvin."
            )
            return node("/", ("pi",), (180.0,))
        elif name in _ANGLES and self._peek() == "deg":
            self._either(node("*", (name,), ("deg",)), (name,))
        return (name,)

    def _enclosed(self, closing: str, *separators: str) -> list[Tree]:
        self._brackets.append(closing)
        trees, may_be_decimal = [self._comparison()], False
        while self._peek() in separators:
            may_be_decimal |= self._is_at_decimal_comma()
            self._take(*separators)
            trees.append(self._comparison())
        # Of two arguments, as in pow(2,3), a decimal comma would leave too few.
        if may_be_decimal and len(trees) > 2:
            raise SyntaxError(_DECIMAL_COMMA)
        self._expect(self._brackets.pop())
        return trees

    # --- Functions

    def _call(self, function: str) -> Tree:
        if not self._take("("):
            raise SyntaxError(f"it is ambiguous. Put the argument of {function} in brackets.")
        if function not in OF_TWO | OF_MANY:
            return node(function, *self._enclosed(")"))
        arguments = self._enclosed(")", ",")
        if function in OF_TWO and len(arguments) != 2:
            example = "atan2(y, x)" if function == "atan2" else "pow(x, 2)"
            raise SyntaxError(f"its {function} has the wrong number of arguments. Write {example}.")
        if function == "hypot" and len(arguments) == 1:
            return node("abs", *arguments)
        return reduce(partial(node, function), arguments)

    def _printed_call(self, function: str) -> Tree:
        """As a book has it: perhaps with a power after its name, and perhaps without brackets."""
        power = None
        if self._take("^", "**"):
            power = node("negative", self._atom()) if self._take("-") else self._atom()
        argument = self._atom() if self._peek() in _CLOSING else self._bare_argument(function)
        tree = node(function, argument)
        if function in _OF_ANGLES and _is_beyond_a_turn(argument):
            tree = self._in_radians_or_degrees(argument, partial(node, function))
        if power is None:
            return tree
        if power == node("negative", (1.0,)):  # perhaps the inverse function
            inverse = f"a{function}(...)" if f"a{function}" in PLAIN else "the inverse by its name"
            self.ambiguities.append(f"it is ambiguous. Write 1/{function}(...) or {inverse}.")
        return node("^", tree, power)

    def _bare_argument(self, function: str) -> Tree:
        """The factors up to the next sign or function."""
        is_signed, is_number = self._peek() in ("+", "-"), re.fullmatch(NUMBER, self._peek())
        tree = self._factor_of(function, None)
        # The bracket of cos 4(θ − 1) belongs to the argument; that of cos θ (1 + …) may not.
        if is_number and self._peek() in _CLOSING:
            tree = self._factor_of(function, tree)
        # Nor need a normal's component, as in cos θ nx.
        while self._peek() in self._names and self._peek() not in _NORMAL:
            tree = self._factor_of(function, tree)
        sign = self._peek()
        if sign in ("+", "-"):  # the bar of a root is lost in copying
            may_go_on = bool(variables_in(tree)) and (is_signed or function == "sqrt")
        elif sign == "*" or self._is_at_factor():
            may_go_on = self._peek(sign == "*") not in FUNCTIONS
        else:
            may_go_on = sign == "/"
        if may_go_on:
            self._may_reach_on(node(function, tree), tree)
        return tree

    def _factor_of(self, function: str, earlier: Tree | None) -> Tree:
        """An argument without brackets, with its next factor."""
        is_spaced, factor = self._is_spaced, self._power()
        tree = factor if earlier is None else node("*", earlier, factor)
        if factor[-1] == Operation("^", 2) and isinstance(factor[0], str) and len(factor) == 3:
            base = factor[:1] if earlier is None else node("*", earlier, factor[:1])
            self._either(node(function, tree), node("^", node(function, base), factor[1:2]))
        elif earlier is not None:
            if function in _OF_ANGLES:  # cos 2π x has one reading, and cos x y has two
                has_ended = "deg" in earlier or (is_spaced and bool(variables_in(earlier)))
            else:
                has_ended = is_spaced or function == "sqrt"
            if has_ended:
                self._either(node(function, tree), node("*", node(function, earlier), factor))
        return tree


def _is_beyond_a_turn(tree: Tree) -> bool:
    """Whether it is a bare number that is too large for an angle in radians."""
    number = tree[0]
    is_bare = tree[1:] in ((), (Operation("negative", 1),))
    return is_bare and isinstance(number, float) and number > 2 * math.pi
