"""The chapter's matrix stack, written plainly. It shares no code with the product."""

import math

import numpy as np


def matrix(word, numbers):
    if word == "TRAN":
        return np.array([[1, 0, 0, 0], [0, 1, 0, 0], [0, 0, 1, 0], [*numbers, 1]])
    if word == "SCAL":
        return np.diag([*numbers, 1])
    if word == "ORIE":
        a, b, c, d, e, f, p, q, r = numbers
        return np.array([[a, d, p, 0], [b, e, q, 0], [c, f, r, 0], [0, 0, 0, 1]])
    if word == "PERS":
        angle, near, far = numbers
        s, c = math.sin(math.radians(angle / 2)), math.cos(math.radians(angle / 2))
        q = s / (1 - near / far)
        return np.array([[c, 0, 0, 0], [0, c, 0, 0], [0, 0, q, s], [0, 0, -q * near, 0]])
    angle, axis = numbers
    s, c = math.sin(math.radians(angle)), math.cos(math.radians(angle))
    turn = np.eye(4)
    turn[:3, :3] = {
        1: [[1, 0, 0], [0, c, -s], [0, s, c]],
        2: [[c, 0, s], [0, 1, 0], [-s, 0, c]],
        3: [[c, -s, 0], [s, c, 0], [0, 0, 1]],
    }[axis]
    return turn


def run(defs, symbols):
    """Return (primitive, C) for each one drawn. A command is (word, *arguments).

    DRAW's arguments are a name and the commands of its list. Popping too often raises IndexError.
    """
    drawn, stack = [], [np.eye(4)]

    def number(argument):
        if not isinstance(argument, str):
            return argument
        return -number(argument[1:]) if argument[0] == "-" else symbols.get(argument, 0)

    def execute(commands):
        for word, *arguments in commands:
            if word == "PUSH":
                stack.append(stack[-1])
            elif word == "POP":
                stack.pop(-1 if len(stack) > 1 else 1)
            elif word != "DRAW":
                stack[-1] = matrix(word, [number(a) for a in arguments]) @ stack[-1]
            elif arguments[1:]:
                execute([("PUSH",), *arguments[1:], ("DRAW", arguments[0]), ("POP",)])
            elif arguments[0] in defs:
                execute(defs[arguments[0]])
            else:
                drawn.append((arguments[0], stack[-1]))

    execute(defs["WORLD"])
    return drawn
