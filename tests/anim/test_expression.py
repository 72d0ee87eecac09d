import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from viewer import Scene, SceneError
from viewer.anim.expression import FUNCTIONS, negated, parse_expression
from viewer.errors import Location


def over_time(text, times):
    scene = Scene(fps=10)
    scene.set("A", 3)
    scene.set("X", text)
    return scene.variable_value("X", times)


VALUES = {
    "1 + 2 * 3": 7,
    "(1 + 2) * 3": 9,
    "8 / 4 / 2": 1,
    "1 - 2 - 3": -4,
    "-2 ^ 2": -4,
    "2 ** 3 ** 2": 512,
    "2 ^ -1 * 4": 2,
    "-7 % 3": 2,
    "2 * -3 + 1": -5,
    ".5e1 + 1.": 6,
    "\u22123 \u00d7 2": -6,
    "1 + 1 == 2": 1,
    "(2 < 1) + (1 <= 1) + (1 != 2) + (2 > 3) + (2 >= 3)": 2,
    "SIN(30) + cos(60) + tan(45)": 2,
    "asin(0.5) + acos(0.5) + atan(1) + atan2(1, -1)": 270,
    "sqrt(16) + exp(0) + log(exp(2)) + log10(1000) + pow(2, 3)": 18,
    "hypot(2, 3, 6) + min(4, 2, 3) + max(1, 5)": 14,
    "abs(-2) + sign(-3) + floor(-1.5) + ceil(1.2) + mod(7, 4)": 4,
    "round(2.5) - round(-0.5) + frac(-0.25)": 4.75,
    "clamp(5, 0, 1) + lerp(10, 20, 0.25) + smoothstep(0, 4, 1)": 13.5 + 5 / 32,
    "if(0, 1 / 0, 4)": 4,
    "pi": math.pi,
}


@pytest.mark.parametrize(("text", "value"), VALUES.items())
def test_values(text, value):
    assert parse_expression(text) == pytest.approx(value, abs=1e-12)


def test_variables_and_clocks_are_evaluated_on_arrays():
    times = np.linspace(-1, 2, 13)
    expected = 3 * np.sin(np.pi * times) + (10 * times + 1) % 4
    assert_allclose(over_time("a * sin(180 * $t) + $F % 4", times), expected, atol=1e-12)


@pytest.mark.parametrize("name", FUNCTIONS)
def test_each_function_gives_the_same_on_arrays_as_on_numbers(name):
    def call(x):
        return f"{name}({', '.join([x, '0.9', '2'][: FUNCTIONS[name].arity])})"

    times = [0.125, 0.5]
    expected = [parse_expression(call(str(time))) for time in times]
    assert_allclose(over_time(call("$T"), times), expected, rtol=1e-14)


def test_rand_is_uniform_and_noise_is_smooth():
    draws = over_time("rand($T)", np.arange(4000))
    assert np.histogram(draws, 4, (0, 1))[0].min() > 900
    noise = over_time("noise($T)", np.arange(0, 50, 0.01))
    assert 0.5 < np.abs(noise).max() <= 1
    assert np.abs(np.diff(noise)).max() <= 2 * 1.5 * 0.01  # the steepest that smoothstep gets


def test_negation_keeps_precedence():
    assert negated(parse_expression("a + 1")) == parse_expression("-(A + 1)")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "missing at the end"),
        ("1 2", "operator or a comma missing"),
        ("1,5", "decimals with a point"),
        ("(1", r"'\)' is missing"),
        ("sine(1)", "did you mean sin"),
        ("sin(1, 2)", "takes 1 argument, not 2"),
        ("$X", r"unknown \$X"),
        ("1 / 0", "divide by zero"),
        ("sqrt(-1)", "not a finite number"),
        ("__import__('os')", "unknown function"),
        ("a.b", "unexpected"),
        ("(" * 500 + "1", "levels of nesting"),
        ("-" * 500 + "1", "levels of nesting"),
        ("1+" * 6000 + "1", "characters in an expression"),
    ],
    ids=lambda value: value[:20],
)
def test_errors_say_where_and_why(text, message):
    with pytest.raises(SceneError, match=f"^a.blinn:3: .*{message}"):
        parse_expression(text, Location("a.blinn", 3))


def test_a_long_sum_needs_no_recursion():
    assert over_time("+".join(["$T"] * 3000), 2.0) == 6000


PIECES = [*"+-*/%^(),.<= 019e$", "sin(", "max(", "if(", "A", "$T", "INF", "1e308", "\u00b2"]


@given(st.lists(st.sampled_from(PIECES), max_size=12).map("".join))
def test_any_text_cooks_to_finite_numbers_or_is_refused(text):
    scene = Scene()
    scene.set("A", 3)
    try:
        world = scene.add("a", translate=[text, 0, 0]).world_transform(0.5)
    except SceneError:
        return
    assert np.isfinite(world).all()
