"""What becomes of a station's failure modes when `Network.replace` changes some of their fields."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

from netqueue.errors import ModelError
from netqueue.model.messages import shown, suggestion

if TYPE_CHECKING:
    from netqueue.model.stations import Breakdowns


def changed_modes(
    modes: Sequence["Breakdowns"], changes: Mapping[Any, Any], owner: str
) -> list[dict[str, Any]]:
    """The fields of each mode after `changes`. An error names the `owner`, a station.

    `{"mttr": 5}` changes a station's only mode. `{"jam": {"mttr": 5}}` and `{0: {"mttr": 5}}`
    pick one by its name or its position, and `{"jam": None}` removes it.
    """
    fields: list[dict[str, Any] | None] = [mode._given() for mode in modes]
    for key, value in changes.items():
        picks_a_mode = isinstance(value, Mapping) or (
            value is None and key not in type(modes[0]).model_fields
        )
        if not picks_a_mode and len(modes) > 1:
            raise ModelError(
                f"{owner} has {len(modes)} failure modes, so say whose {key} is meant, as in "
                f"breakdowns={{{modes[0].name or 0!r}: {{{key!r}: {shown(value)}}}}}."
            )
        at, new = (_position(modes, key, owner), value) if picks_a_mode else (0, {key: value})
        fields[at] = None if new is None else {**(fields[at] or {}), **new}
    return [mode for mode in fields if mode is not None]


def mode_keys(modes: Sequence["Breakdowns"]) -> dict[str, int]:
    """The position of the mode that each key picks. A name goes before a position."""
    positions = {str(at): at for at in range(len(modes))}
    return positions | {mode.name: at for at, mode in enumerate(modes) if mode.name}


def _position(modes: Sequence["Breakdowns"], key: object, owner: str) -> int:
    if type(key) is int and 0 <= key < len(modes):
        return key
    if isinstance(key, str) and key in (keys := mode_keys(modes)):
        return keys[key]
    hint = suggestion(key, [mode.name or str(at) for at, mode in enumerate(modes)], "modes")
    raise ModelError(f"{owner} has no failure mode {shown(key)}. {hint}")
