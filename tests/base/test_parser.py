"""The one parser of formulas and of arithmetic."""

import math
import pickle
import re

import numpy as np
import pytest

from anisophase.base.arithmetic import read_angle, read_number
from anisophase.base.formula import AmbiguityError, Formula
from anisophase.base.formula.ranges import bounds

X, Y, T = 0.3, -0.7, 2.0
SAME_IN_MATH = "sin cos tan asin acos atan sinh cosh tanh exp log log2 log10 sqrt erf floor ceil"


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        *[(f"{name}(x)", getattr(math, name)(X)) for name in SAME_IN_MATH.split()],
        ("ln t + sign(y) + abs(y)", math.log(T) - 1 + 0.7),
        ("atan2(y, -x) - arctan(t)", math.atan2(Y, -X) - math.atan(T)),
        ("min(x, y, t) + 2max(x, y)", Y + 2 * X),
        ("-x**2 + 2**-t**2", -(X**2) + 1 / 16),
        ("0.2 - sqrt(x[0]^2 + x[1]**2)", 0.2 - math.hypot(X, Y)),
        ("pow(x[0], 2) + hypot(x, y, t)", X**2 + math.hypot(X, Y, T)),
        ("(x < y) + 2(y <= x) + 4*(0 < x < 1) + 8*(0 < t < 1)", 6),
        ("step(x) + 2heaviside(y) + step(0)", 1.5),
        ("x^2 y + x^2/2 + 10^-3*x", X**2 * Y + X**2 / 2 + X / 1000),
        ("cos(30°) + sin(30 deg) + cos(30 rad)", math.sqrt(3) / 2 + 0.5 + math.cos(30)),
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


@pytest.mark.parametrize(
    ("text", "first", "second"),
    [
        ("1/2x", X / 2, 1 / (2 * X)),
        ("y/2 cos(x)", Y / 2 * math.cos(X), Y / (2 * math.cos(X))),
        ("x^2y", X**2 * Y, X ** (2 * Y)),
        ("x^1/2", X / 2, math.sqrt(X)),
        ("2^3^t", 2**9, 8**T),
        ("2^-t/3", 1 / 12, 2 ** (-T / 3)),
        ("sin x/2", math.sin(X) / 2, math.sin(X / 2)),
        ("cos x y", math.cos(X * Y), math.cos(X) * Y),
        ("cos x^2", math.cos(X**2), math.cos(X) ** 2),
        ("√2x", math.sqrt(2 * X), math.sqrt(2) * X),
        ("√x+1", math.sqrt(X) + 1, math.sqrt(X + 1)),
        ("exp -x+1", math.exp(-X) + 1, math.exp(1 - X)),
        ("cos(30)", math.cos(30), math.sqrt(3) / 2),
    ],
)
def test_two_readings_are_refused_with_a_spelling_of_each(text, first, second):
    with pytest.raises(AmbiguityError) as caught:
        Formula(text)
    spellings = re.search(r"Write (.*) or (.*)\.$", caught.value.cause).groups()
    assert [Formula(each)(x=X, y=Y, t=T) for each in spellings] == pytest.approx([first, second])


@pytest.mark.parametrize(
    "text", ["x(0)", "y[0]", "x[3]", "1.25(3)x", "sin^-1 x", "|x|y|t|", "1.0 × 10−8 x", "x + 5 deg"]
)
def test_what_may_be_no_product_or_difference_is_refused(text):
    with pytest.raises(AmbiguityError, match=r"Write .* or "):
        Formula(text)


def test_bounds_hold_a_peak_that_samples_miss():
    tree = Formula("3 exp(-((t - 0.37)/1e-9)^2)").tree
    assert bounds(tree, {"t": (0.0, 1.0)}) == (0, 3)
    assert bounds(tree, {"t": (0.5, 1.0)}) == (0, 0)


@pytest.mark.parametrize("text", ["3.7 × 10−1", "1.0 x 10-8", "2.35×109", "10−8", "3.7·10-1"])
def test_a_power_of_ten_that_lost_its_superscript_is_refused(text):
    with pytest.raises(ValueError, match=r"Write [\d.]+e-?\d"):
        read_number(text)


def test_an_angle_is_in_degrees_unless_it_says_otherwise():
    assert {read_angle(text) for text in (30, "30°", "30 degrees", "pi/6 rad")} == {30}
    with pytest.raises(ValueError, match="Write pi/6 rad or pi/6 deg"):
        read_angle("pi/6")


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
