"""The errors that a user can cure, and the exit status of each."""

from collections.abc import Iterable


class LifetallyError(Exception):
    """A stop whose message is complete in itself: it is shown with no traceback."""

    exit_status = 1


class InputError(LifetallyError, ValueError):
    """The study, a file or an argument is wrong.

    Each problem names the place, what was found and what to do. None holds a policy ID or a
    birth date, since messages reach logs.
    """

    exit_status = 2

    def __init__(self, *problems: str) -> None:
        super().__init__(*problems)
        self.problems = problems

    def __str__(self) -> str:
        if len(self.problems) == 1:
            return self.problems[0]
        return "\n".join([f"{len(self.problems)} problems:", *(f"- {p}" for p in self.problems)])


class GateError(LifetallyError):
    """The quality gate stopped the run."""

    exit_status = 3


def refuse(problems: Iterable[str]) -> None:
    """Raise all the problems at once, if there are any."""
    if distinct := list(dict.fromkeys(problems)):
        raise InputError(*distinct)
