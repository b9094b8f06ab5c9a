"""The equation parser. It knows arithmetic and a whitelist of functions, and runs no code."""

import math
import re
from collections.abc import Callable

import numpy as np

from diagnosis.errors import InputError, did_you_mean, listed
from diagnosis.physics.functions import FUNCTIONS
from diagnosis.plant.expressions import OPERATORS, Call, Node, variables_in
from diagnosis.plant.model import Equation

MOST_CHARACTERS = 100_000
MOST_NESTING = 40

_NUMBER = re.compile(r"(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][-+]?[0-9]+)?")
_NAME = re.compile(r"\w+(?:\.\w+)*")
_HYPHENATED = re.compile(r"[\w.]{1,200}(?:-[\w.]{1,200}){1,8}")
_QUOTED = re.compile(r"""(['"`])(.+?)\1(\.\w+)?""")
_SYMBOL = re.compile(r"\*\*|[-+*/(),=]")
_SPACE = re.compile(r"\s*")
_TYPESET = str.maketrans("−×·‘’“”", "-**''\"\"")


def parse_equation(text: str, is_variable: Callable[[str], bool]) -> Equation:
    """Raises InputError. Names that are not variables are left for the caller to explain.

    `is_variable` lets ``HP-steam.flow`` and ``101.flow`` be read as the names that they are.
    """
    if len(text) > MOST_CHARACTERS:
        raise InputError(f"it is longer than the limit of {MOST_CHARACTERS:,} characters.")
    left, right = _Parser(text.translate(_TYPESET), is_variable).sides()
    if not variables_in(left, right):
        raise InputError("it holds no variable.")
    return Equation(" ".join(text.split()), left, right)


class _Parser:
    """Recursive descent, with Python's precedence."""

    def __init__(self, text: str, is_variable: Callable[[str], bool]) -> None:
        self._text = text
        self._is_variable = is_variable
        self._at = 0
        self._depth = 0

    def sides(self) -> tuple[Node, Node]:
        left = self._sum()
        self._expect("=")
        right = self._sum()
        if self._text[self._at :].strip():
            raise self._unexpected("an operator")
        return left, right

    def _sum(self) -> Node:
        return self._chain(self._product, "+", "-")

    def _product(self) -> Node:
        return self._chain(self._signed, "*", "/")

    def _chain(self, operand: Callable[[], Node], join: str, inverse: str) -> Node:
        """a - b + c - d as (a + c) - (b + d), so that thousands of terms make a shallow tree."""
        operands = {join: [operand()], inverse: []}
        while symbol := self._take(join, inverse):
            operands[symbol].append(operand())
        result = _balanced(join, operands[join])
        if operands[inverse]:
            return _call(inverse, result, _balanced(join, operands[inverse]))
        return result

    def _signed(self) -> Node:
        self._depth += 1
        if self._depth > MOST_NESTING:
            raise InputError(f"it is nested deeper than the limit of {MOST_NESTING} levels.")
        if sign := self._take("+", "-"):
            result = _call("neg", self._signed()) if sign == "-" else self._signed()
        else:
            result = self._operand()
            if self._take("**"):
                result = _call("**", result, self._signed())
        self._depth -= 1
        return result

    def _operand(self) -> Node:
        if self._take("("):
            inside = self._sum()
            self._expect(")")
            return inside
        if quoted := self._peek(_QUOTED):
            self._at = quoted.end()
            return quoted[2] + (quoted[3] or "")
        number, word = self._peek(_NUMBER), self._peek(_NAME)
        name = self._hyphenated() or (word[0] if word else "")
        if number and (len(name) <= len(number[0]) or not self._is_variable(name)):
            self._at = number.end()
            return _finite(float(number[0]), number[0][:40])
        if not name:
            raise self._unexpected("a number or a variable")
        self._at += len(name)
        if self._take("("):
            return self._function(name)
        return math.pi if name == "pi" and not self._is_variable(name) else name

    def _hyphenated(self) -> str | None:
        """The longest variable here with a hyphen in its name."""
        match = self._peek(_HYPHENATED)
        parts = match[0].split("-") if match else []
        for count in range(len(parts), 1, -1):
            if self._is_variable(name := "-".join(parts[:count])):
                if self._is_variable(parts[0]) and self._is_variable("-".join(parts[1:count])):
                    raise InputError(
                        f"{name} may be a name or a difference. "
                        f"Write '{name}', or put spaces around the minus."
                    )
                return name
        return None

    def _function(self, name: str) -> Node:
        if name not in FUNCTIONS:
            hint = did_you_mean(name[:40], FUNCTIONS) or f" Use {listed(FUNCTIONS, 'or', 40)}."
            raise InputError(f"{name[:40]} is not a function that equations may call.{hint}")
        arguments = [self._sum()]
        while self._take(","):
            arguments.append(self._sum())
        self._expect(")")
        if len(arguments) != (arity := FUNCTIONS[name].arity):
            plural = "s" * (arity != 1)
            raise InputError(f"{name} takes {arity} argument{plural}, not {len(arguments)}.")
        return _call(name, *arguments)

    def _peek(self, pattern: re.Pattern[str]) -> re.Match[str] | None:
        if space := _SPACE.match(self._text, self._at):
            self._at = space.end()
        return pattern.match(self._text, self._at)

    def _take(self, *symbols: str) -> str | None:
        match = self._peek(_SYMBOL)
        if not match or match[0] not in symbols:
            return None
        self._at = match.end()
        return match[0]

    def _expect(self, symbol: str) -> None:
        if not self._take(symbol):
            raise self._unexpected(f"an operator or {symbol}")

    def _unexpected(self, due: str) -> InputError:
        rest = self._text[self._at :].strip()
        if not rest:
            return InputError(f"it ends where {due} is due. Write it as left = right.")
        hints = {
            "^": " Write a power with **.",
            "=": " An equation has one =.",
            ",": " Write numbers with a decimal point.",
            **dict.fromkeys("<>", " Give a free variable a min or max instead."),
        }
        return InputError(f'{due} is due at "{rest[:20]}".{hints.get(rest[0], "")}')


def _balanced(symbol: str, operands: list[Node]) -> Node:
    if len(operands) == 1:
        return operands[0]
    half = (len(operands) + 1) // 2
    return _call(symbol, _balanced(symbol, operands[:half]), _balanced(symbol, operands[half:]))


def _call(function: str, *arguments: Node) -> Node:
    """Work out at once what holds no variable, in floats, so that 9**9**9 fails in no time."""
    if function == "/" and arguments[1] == 0.0:
        raise InputError("it divides by zero.")
    numbers = [argument for argument in arguments if isinstance(argument, float)]
    if len(numbers) < len(arguments):
        return Call(function, arguments)
    words = [f"{number:g}" for number in numbers]
    written = f"{function}({', '.join(words)})"
    if function in OPERATORS:
        written = f" {function} ".join(words)
    with np.errstate(all="ignore"):
        work = OPERATORS.get(function) or FUNCTIONS[function].call
        return _finite(float(work(*map(np.asarray, numbers))), written)


def _finite(value: float, written: str) -> float:
    if not math.isfinite(value):
        raise InputError(f"{written} is too large, or has no value.")
    return value
