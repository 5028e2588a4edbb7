"""What every part of a model shares: it is frozen, checked, and fails with a `ModelError`."""

import math
from collections.abc import Mapping
from numbers import Integral, Real
from typing import Annotated, Any, ClassVar, Self

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError, model_validator

from netqueue.model import limits
from netqueue.model.messages import Problem, explain, shown, suggestion


def _name(value: object) -> str:
    if isinstance(value, Integral) and not isinstance(value, bool) and abs(int(value)) < 10**30:
        return str(value)
    if not isinstance(value, str):
        raise Problem("Give a name as text, in quotes.")
    if not value.strip():
        raise Problem("Give a name that is not empty.")
    if len(value) > limits.MAX_NAME_LENGTH:
        raise Problem(f"The limit is {limits.MAX_NAME_LENGTH} characters; shorten it.")
    if any(c < " " or "\x7f" <= c <= "\x9f" or "\ud800" <= c <= "\udfff" for c in value):
        raise Problem("Remove the line break or other control character from it.")
    return str(value)


def number(value: object) -> float:
    """`value` as a finite float. Text that spells a number will do; true and false will not."""
    try:
        found = math.nan if isinstance(value, bool) else float(value)  # type: ignore[arg-type]
    except (TypeError, ValueError, OverflowError):
        found = math.nan
    if not math.isfinite(found):
        raise Problem("Give a finite number.")
    return found


def _whole(value: object) -> int:
    if type(value) is int:
        return value
    if not (found := number(value)).is_integer():
        raise Problem("Give a whole number.")
    return int(found)


def _places(value: object) -> object:
    return None if isinstance(value, Real) and value == math.inf else value


AS_NUMBER = BeforeValidator(number)
AS_WHOLE = BeforeValidator(_whole)

Name = Annotated[str, BeforeValidator(_name)]
Number = Annotated[float, AS_NUMBER]
Matrix = tuple[tuple[Number, ...], ...]
Duration = Annotated[float, Field(ge=limits.MIN_TIME, le=limits.MAX_TIME), AS_NUMBER]
Scv = Annotated[float, Field(ge=0, le=limits.MAX_SCV), AS_NUMBER]
Fraction = Annotated[float, Field(ge=0, lt=1), AS_NUMBER]
Places = Annotated[
    Annotated[int, Field(ge=0, le=limits.MAX_BUFFER), AS_WHOLE] | None, BeforeValidator(_places)
]


class Part(BaseModel):
    """The base of the model's classes."""

    model_config = ConfigDict(frozen=True, extra="forbid", defer_build=True)

    # The fields that may be given by position, and the other spellings that `_expand` accepts.
    _positional: ClassVar[tuple[str, ...]] = ()
    _shorthands: ClassVar[tuple[str, ...]] = ()
    # The remedy for an unknown field that is no misspelling.
    _hints: ClassVar[Mapping[str, str]] = {}
    # What messages call it, if not by the name of its class.
    _kind: ClassVar[str] = ""

    def __init__(self, /, *values: Any, **fields: Any) -> None:
        kind = type(self).__name__
        named = dict(zip(self._positional, values, strict=False))
        if len(named) < len(values) or named.keys() & fields.keys():
            allowed = ", ".join(self._positional) or "nothing"
            raise TypeError(f"{kind}() takes {allowed} by position, once; the rest by keyword")
        fields = named | fields
        try:
            super().__init__(**fields)
        except ValidationError as error:
            raise explain(error, self._kind or kind.lower(), fields) from None

    # Nested parts bypass `__init__`, so that the outermost one words the whole message.
    __init__.__pydantic_base_init__ = True  # type: ignore[attr-defined]

    @model_validator(mode="before")
    @classmethod
    def _read(cls, data: object) -> object:
        if isinstance(data, cls):
            return data
        if not isinstance(data, Mapping):
            raise Problem(f"Give its fields by name, such as {cls._example()}.")
        known = (*cls.model_fields, *cls._shorthands)
        for key in data:
            if key not in known:
                hint = cls._hints.get(key) or suggestion(
                    key, [name for name in known if name != "origin"], "fields"
                )
                raise Problem(f"unknown field {shown(key)}. {hint}", whole=True)
        return cls._expand({key: value for key, value in data.items() if value is not None})

    @classmethod
    def _expand(cls, fields: dict[str, Any]) -> dict[str, Any]:
        """Turn shorthands into fields."""
        return fields

    @classmethod
    def _example(cls) -> str:
        required = [f.alias or name for name, f in cls.model_fields.items() if f.is_required()]
        return "{" + ", ".join(f'"{name}": ...' for name in required) + "}"

    def _given(self) -> dict[str, Any]:
        """The fields that differ from their defaults."""
        return {
            name: value
            for name, field in type(self).model_fields.items()
            if (value := getattr(self, name)) != field.default
        }

    def _plain(self) -> dict[str, Any]:
        """The form in a file."""
        fields = type(self).model_fields
        return {fields[name].alias or name: _plain(value) for name, value in self._given().items()}

    def _changed(self, **changes: Any) -> Self:
        return type(self)(**self._given() | changes)

    def model_copy(self, *, update: Mapping[str, Any] | None = None, deep: bool = False) -> Self:
        """A copy that, unlike pydantic's own, is checked again."""
        return self._changed(**update or {})

    def __repr_args__(self) -> Any:
        return self._given().items()

    def __str__(self) -> str:
        return repr(self)


def _plain(value: object) -> object:
    if isinstance(value, Part):
        return value._plain()
    if isinstance(value, tuple):
        return [_plain(item) for item in value]
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    return value
