"""Checking that a public name exists, with the arguments that were promised."""

import inspect

import viewer
import viewer.testing


def check_promise(owner, promise):
    """`promise` is written as in the manual: `fps`, or `cook(time=0)`."""
    name, called, listed = promise.partition("(")
    member = getattr(_owners()[owner], name)
    assert callable(member) == bool(called)
    if called:
        promised = _arguments(eval(f"lambda {listed[:-1]}: None", {"Node": viewer.Node}))
        actual = _arguments(member)
        assert _positional(promised) == _positional(actual)[: len(_positional(promised))]
        assert [each for each in promised if each not in actual] == []
        assert all(
            each[2] is not inspect.Parameter.empty for each in actual if each not in promised
        )


def _owners():
    scene = viewer.Scene()
    return {
        "viewer": viewer,
        "testing": viewer.testing,
        "Scene": scene,
        "Node": scene.add("a"),
        "Pose": scene.cook(),
        "Renderer": viewer.Renderer.__new__(viewer.Renderer),
    }


def _arguments(function):
    return [(p.name, p.kind, p.default) for p in inspect.signature(function).parameters.values()]


def _positional(found):
    return [each for each in found if each[1] is inspect.Parameter.POSITIONAL_OR_KEYWORD]
