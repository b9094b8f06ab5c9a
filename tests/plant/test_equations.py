import math
import operator
import random

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from diagnosis import InputError
from diagnosis.plant.equations.parser import MOST_CHARACTERS, parse_equation
from diagnosis.plant.expressions import Call, variables_in

VALUES = {"x": 1.5, "y": 0.25, "z": 3.0}
NAMES = {*VALUES, "HP-steam.flow", "101.flow", "1E1.flow", "in.flow", "x-y", "ång.flow"}
CALLS = {
    **{"+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv},
    **{"**": operator.pow, "neg": operator.neg, "abs": abs, "max": max},
}


def parse(text):
    return parse_equation(text, NAMES.__contains__)


def value_of(node):
    if isinstance(node, Call):
        return CALLS[node.function](*map(value_of, node.arguments))
    return VALUES.get(node, node)


expressions = st.recursive(
    st.sampled_from(["x", "y", "z", "2", "0.5", "1e-1", "z**2", "-x**2", "2**-y", "z**y**2"]),
    lambda inner: (
        st.builds("{} {} {}".format, inner, st.sampled_from("+-*"), inner)
        | st.builds("{} / z".format, inner)
        | st.builds("-({})".format, inner)
        | st.builds("max({}, abs({}))".format, inner, inner)
    ),
    max_leaves=12,
)


@settings(max_examples=150)
@given(expressions)
def test_values_agree_with_python(text):
    assert value_of(parse(f"x = {text}").right) == pytest.approx(eval(text, dict(VALUES)), abs=1e-9)


PIECES = [*"xy()+-*/=,.'\"^[]_ 09e", "**", "sqrt(", "log(", "min(", "1e999", "HP-steam.flow", "pi"]


def test_any_text_gives_an_equation_or_a_clear_error():
    rng = random.Random(0)
    for _ in range(3000):
        letters = [chr(rng.randrange(rng.choice([0x80, 0x3000, 0x110000]))) for _ in range(20)]
        text = "".join(rng.choices(rng.choice([PIECES, PIECES, letters]), k=rng.randrange(16)))
        try:
            equation = parse(f"x = {text}")
        except InputError as error:
            assert str(error).endswith((".", "?")), text
        else:
            assert variables_in(equation.left, equation.right)[0] == "x", text


@pytest.mark.parametrize(
    ("text", "names"),
    [
        ("HP-steam.flow-z", ("HP-steam.flow", "z")),
        ("z-HP-steam.flow", ("z", "HP-steam.flow")),
        ("'main steam'.flow + \"a+b.flow\"", ("main steam.flow", "a+b.flow")),
        ("101.flow + 1E1.flow + 101. + 1E1", ("101.flow", "1E1.flow")),
        ("in.flow × ång.flow − pi", ("in.flow", "ång.flow")),
        ("'x-y' + x - y", ("x-y", "x", "y")),
    ],
)
def test_names_that_are_no_identifiers(text, names):
    assert variables_in(parse(f"z = {text}").right) == names


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("x = 9**9**9", "too large"),
        ("x = sqrt(-1)", "has no value"),
        ("x = (-8)**0.5", "has no value"),
        ("x = y/(2 - 2)", "divides by zero"),
        ("x = __import__('os').system('ls')", "not a function"),
        ("x = sqr(y)", "Did you mean sqrt"),
        ("x = sqrt(x, y)", "takes 1 argument, not 2"),
        ("x = y^2", r"\*\*"),
        ("x = 1,5 * y", "decimal point"),
        ("x = 2y", "operator"),
        ("x == y", "one ="),
        ("x + y", "left = right"),
        ("x <= y", "min or max"),
        ("1 = 2", "no variable"),
        ("z = x-y", "a name or a difference"),
        ("x = " + "(" * 5000, "nested"),
        ("x = " + "-" * 5000 + "y", "nested"),
        ("x = " + "y**" * 5000 + "y", "nested"),
        ("x = " + " " * MOST_CHARACTERS, "longer than"),
    ],
    ids=lambda text: text[:20],
)
def test_refusals(text, cause):
    with pytest.raises(InputError, match=cause):
        parse(text)


def test_a_long_sum_makes_a_shallow_tree():
    assert value_of(parse("x = 0" + " + z - y" * 5000).right) == 5000 * 2.75


def test_constants_are_worked_out():
    assert parse("x = sqrt(4) * pi").right == 2 * math.pi
