"""Every error that a user can cause. Each carries its cause in words, and its remedies as data."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple, Self


class Remedy(NamedTuple):
    """A way out: give an `option`, named as the library's keyword, any one of some `values`.

    Without values the user must choose one, and the value None means leaving the option out. `when` opens
    the sentence, as in "If they are right".
    """

    option: str
    values: Sequence[Any] = ()
    when: str = ""


# An interface's words for a remedy, such as "pass --unit mph". None if it lacks the option.
Wording = Callable[[Remedy], str | None]


def as_keyword(remedy: Remedy) -> str:
    """Word a remedy for a caller of the library."""
    if None in remedy.values:
        return f"leave `{remedy.option}` out"
    return f"pass {remedy.option}={' or '.join(map(repr, remedy.values)) or '...'}"


class Message(str):
    """A note or an error's text, in the library's words. `worded` puts it in another interface's."""

    cause: str
    remedies: tuple[Remedy, ...]

    def __new__(cls, cause: str, *remedies: Remedy) -> Self:
        message = super().__new__(cls, _sentences(cause, remedies, as_keyword))
        message.cause, message.remedies = cause, remedies
        return message

    def to_json(self) -> dict[str, Any]:
        return {"cause": self.cause, "remedies": [remedy._asdict() for remedy in self.remedies]}

    @classmethod
    def from_json(cls, stored: Mapping[str, Any]) -> Self:
        return cls(stored["cause"], *(Remedy(**remedy) for remedy in stored["remedies"]))


def worded(said: "str | RobustSPError", wording: Wording) -> str:
    """Give the cause of an error or a note, and those of its remedies for which an interface has words."""
    if isinstance(said, Message | RobustSPError):
        return _sentences(said.cause, said.remedies, wording)
    return said


def _sentences(cause: str, remedies: Sequence[Remedy], wording: Wording) -> str:
    offered = [(remedy.when, words) for remedy in remedies if (words := wording(remedy))]
    ways_out = [f"{when}, {words}." if when else f"{words[0].upper()}{words[1:]}." for when, words in offered]
    return " ".join([cause, *ways_out])


class RobustSPError(Exception):
    """The base of every error that a user can cause.

    Attributes
    ----------
    cause
        What is wrong, in sentences that name no keyword and no flag.
    remedies
        The ways out that an option gives, each with its `option` and the `values` that would do.

    Examples
    --------
    >>> import robustsp as rsp
    >>> try:
    ...     rsp.Budget(-1)
    ... except rsp.RobustSPError as error:
    ...     print(error)
    The size of budget must be a number from 0 to 1e+09, not -1.
    """

    def __init__(self, cause: str = "", *remedies: Remedy) -> None:
        super().__init__(cause, *remedies)
        self.cause, self.remedies = str(cause), remedies

    def __str__(self) -> str:
        return worded(self, as_keyword)

    @property
    def message(self) -> Message:
        """The same as text, to be kept as a note or sent as JSON."""
        return Message(self.cause, *self.remedies)

    def within(self, place: str) -> Self:
        """Give the same error, with the name of what it is about before its cause."""
        return type(self)(f"{place}: {self.cause}", *self.remedies)


class DataError(RobustSPError):
    """A file, a table or an array cannot be read as a network or as travel times.

    Examples
    --------
    >>> import robustsp as rsp
    >>> rsp.Dataset.from_arrays(["a"], ["b"], [[-1]])
    Traceback (most recent call last):
    robustsp.errors.DataError: ...
    """


class DownloadError(RobustSPError):
    """A download failed, or what arrived is not what was asked for.

    Examples
    --------
    >>> issubclass(DownloadError, RobustSPError)
    True
    """


class UnknownNodeError(RobustSPError):
    """A node id is not in the network.

    Examples
    --------
    >>> import robustsp as rsp
    >>> data = rsp.Dataset.from_arrays(["a"], ["b"], [[1], [3]])
    >>> rsp.solve(data, "a", "z", rsp.Average())
    Traceback (most recent call last):
    robustsp.errors.UnknownNodeError: ...
    """


class NoPathError(RobustSPError):
    """No route leads from the origin to the destination.

    Examples
    --------
    >>> import robustsp as rsp
    >>> data = rsp.Dataset.from_arrays(["a"], ["b"], [[1], [3]])
    >>> rsp.solve(data, "b", "a", rsp.Average())
    Traceback (most recent call last):
    robustsp.errors.NoPathError: ...
    """


class SizeError(RobustSPError):
    """An uncertainty set's size is outside its range.

    Examples
    --------
    >>> import robustsp as rsp
    >>> rsp.Permutohull(0)
    Traceback (most recent call last):
    robustsp.errors.SizeError: ...
    """


class WindowError(RobustSPError):
    """A time window is unknown, selects nothing, or needs time stamps that the data lacks.

    Examples
    --------
    >>> import robustsp as rsp
    >>> data = rsp.Dataset.from_arrays(["a"], ["b"], [[1], [3]])
    >>> data.window("mornings")
    Traceback (most recent call last):
    robustsp.errors.WindowError: ...
    """


class SplitError(RobustSPError):
    """The scenarios cannot be split as asked.

    Examples
    --------
    >>> import robustsp as rsp
    >>> data = rsp.Dataset.from_arrays(["a"], ["b"], [[1], [3]])
    >>> data.split(by="day")
    Traceback (most recent call last):
    robustsp.errors.SplitError: ...
    """


class EngineError(RobustSPError):
    """An engine is unknown, not installed, or unable to solve this problem.

    Examples
    --------
    >>> import robustsp as rsp
    >>> data = rsp.Dataset.from_arrays(["a"], ["b"], [[1], [3]])
    >>> rsp.solve(data, "a", "b", rsp.Budget(1), engine="naive")
    Traceback (most recent call last):
    robustsp.errors.EngineError: ...
    """


class OptionError(RobustSPError):
    """Any other argument or setting has a value that cannot be used.

    Examples
    --------
    >>> import robustsp as rsp
    >>> data = rsp.Dataset.from_arrays(["a"], ["b"], [[1], [3]])
    >>> data.take([5])
    Traceback (most recent call last):
    robustsp.errors.OptionError: ...
    """
