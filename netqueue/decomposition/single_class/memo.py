"""The warm start: steps whose inputs did not change since the last solve are not done again."""

from collections.abc import Callable, Hashable
from typing import TypeVar, cast

Value = TypeVar("Value")


class Memo:
    """Remembers the results of pure functions. Blocks count as equal only if they are the same."""

    def __init__(self, earlier: object) -> None:
        self._known = earlier.results if isinstance(earlier, Remembered) else {}
        self.remembered = Remembered()

    def __call__(self, function: Callable[..., Value], *arguments: Hashable) -> Value:
        key, results = (function.__qualname__, *arguments), self.remembered.results
        if (value := results.get(key)) is None:
            value = self._known.get(key)
            results[key] = value = function(*arguments) if value is None else value
        return cast(Value, value)


class Remembered:
    def __init__(self) -> None:
        self.results: dict[Hashable, object] = {}
