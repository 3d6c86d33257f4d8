"""The one parser of formulas and of arithmetic."""

import math
import pickle

import numpy as np
import pytest

from anisophase.base.arithmetic import read_number
from anisophase.base.formula import Formula

X, Y, T = 0.3, -0.7, 2.0
SAME_IN_MATH = "sin cos tan asin acos atan sinh cosh tanh exp log log2 log10 sqrt erf floor ceil"


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        *[(f"{name}(x)", getattr(math, name)(X)) for name in SAME_IN_MATH.split()],
        ("ln t + sign(y) + abs(y)", math.log(T) - 1 + 0.7),
        ("atan2(y, -x) - arctan(t)", math.atan2(Y, -X) - math.atan(T)),
        ("min(x, y, t) + 2max(x, y)", Y + 2 * X),
        ("-x**2 + 2^-t^2", -(X**2) + 1 / 16),
        ("cos 0.105x cos 0.11y", math.cos(0.105 * X) * math.cos(0.11 * Y)),
        ("2πxy − tanh²t", 2 * math.pi * X * Y - math.tanh(T) ** 2),
        ("x" + "+x" * 499, 500 * X),
    ],
)
def test_values(text, expected):
    assert Formula(text)(x=X, y=Y, t=T) == pytest.approx(expected, rel=1e-13)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("theta", "unexpected 'theta'. Use numbers, .* x, y, z, t"),
        ("x.real", "unexpected '.'"),
        ("1/2x", "ambiguous"),
        ("sin x/2", "ambiguous"),
        ("log2x", "ambiguous"),
        ("1 - T", "Write t for the time"),
        ("0,5*x", "decimal comma"),
        ("atan2(x)", r"Write atan2\(y, x\)"),
        ("(x", "ends too early"),
        ("x" * 1001, "longer than 1000"),
    ],
)
def test_refusals(text, cause):
    with pytest.raises(ValueError, match=cause):
        Formula(text)


def test_only_the_given_variables_are_known():
    assert Formula("exp(-t) + pi*x").names == {"x", "t"}
    with pytest.raises(ValueError, match="unexpected 'z'"):
        Formula("x + z", variables=("x", "y"))


@pytest.mark.parametrize("text", ["2", "t", "x"])
def test_result_is_a_new_array_in_the_shape_of_the_arguments(text):
    x = np.full(3, 2.0)
    values = Formula(text)(x=x, t=2)
    assert values.tolist() == [2, 2, 2]
    assert not np.shares_memory(values, x)


@pytest.mark.filterwarnings("error")
def test_values_that_are_not_finite_are_returned():
    np.testing.assert_equal(Formula("1/x + x^0.5")(x=[0, -1, 1]), [np.inf, np.nan, 2])
    assert Formula("1/0")() == np.inf


def test_a_formula_is_a_value():
    copy = pickle.loads(pickle.dumps(Formula("erf(x) + 1")))
    assert {copy, Formula("erf(x) + 1"), Formula("x")} == {copy, Formula("x")}
    assert copy != Formula("x")
    assert copy(x=0) == 1


@pytest.mark.parametrize("text", ["1.25(3)", "2 pi", "sqrt 4", "1/16pi"])
def test_a_number_spells_out_its_products(text):
    with pytest.raises(ValueError, match="not a number"):
        read_number(text)
