"""Targets and floors. A target is what should be reached; a floor only guards against getting worse."""

import pytest


def missed(table, but=()):
    """The table's targets that are not met. Those named in `but` have a test of their own, marked `short`."""
    assert any(figure.least is not None or figure.most is not None for figure in table.figures)
    return [str(figure) for figure in table.figures if not figure.met and figure.name not in but]


def figure(table, name):
    [found] = [one for one in table.figures if one.name == name]
    return found


def short(reached):
    """Marks the test of a target that is missed. It fails as soon as the target is met."""
    return pytest.mark.xfail(strict=True, raises=AssertionError, reason=f"target missed: {reached}")
