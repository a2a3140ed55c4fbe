"""Named hooks: how a higher app reacts to a lower one that may not import it.

The lower app declares a hook in its `hooks` module and calls it. A higher app registers a function
in its `receivers` module. Receivers run in order, in the caller's scope and transaction.
"""

from collections.abc import Callable
from typing import Any, TypeVar

Receiver = TypeVar("Receiver", bound=Callable[..., Any])


class Hook:
    def __init__(self) -> None:
        self._receivers: list[Callable[..., Any]] = []

    def register(self, receiver: Receiver) -> Receiver:
        self._receivers.append(receiver)
        return receiver

    def __call__(self, **arguments: Any) -> list[Any]:
        return [receiver(**arguments) for receiver in self._receivers]


# row: SetAsideRow. Called in the system scope.
row_set_aside = Hook()
# No row is set aside any more. Called in the system scope.
none_set_aside = Hook()
# cause: str. Called outside any transaction.
storage_failed = Hook()
