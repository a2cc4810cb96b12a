"""The two ways in which the core talks back: it refuses, or it answers with a caution."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass


class InputError(ValueError):
    """A request that cannot be answered. `field` is the dotted path of the input at fault."""

    def __init__(self, field: str, message: str) -> None:
        super().__init__(field, message)
        self.field = field
        self.message = message

    def __str__(self) -> str:
        return f"{self.field}: {self.message}"

    def within(self, path: str) -> "InputError":
        """The same, with its field as a part of `path`."""
        return InputError(f"{path}.{self.field}", self.message)


@contextmanager
def within(path: str) -> Iterator[None]:
    """Report the field of any `InputError` raised inside as a part of `path`."""
    try:
        yield
    except InputError as error:
        raise error.within(path) from None


@dataclass(frozen=True)
class Caution:
    """Something to know before acting on an answer. `code` is stable; `message` is for people."""

    code: str
    message: str


def counted(count: int, noun: str) -> str:
    """A count with its noun, for messages: '1 failure', '1,200 failures'."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def examples(names: list[str], most: int = 3) -> str:
    """The first few of `names` in alphabetical order, for messages."""
    distinct = sorted(set(names))
    return ", ".join(map(repr, distinct[:most])) + (", …" if len(distinct) > most else "")
