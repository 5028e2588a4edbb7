"""Views of memory for kernels, which are far cheaper to compile and to run than slices.

None checks a bound, and none keeps the memory alive. Python cannot call them.
"""

from typing import Any

from numba import types
from numba.extending import intrinsic

_PACKED = types.Array(types.uint32, 1, "C")


@intrinsic  # type: ignore[untyped-decorator]
def part_of(typing_context: Any, array: Any, start: Any, length: Any) -> Any:
    """`array[start:][:length]`, of a contiguous vector that has so many items."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        """Emit the view."""
        data = context.make_array(array)(context, builder, arguments[0]).data
        return _view(context, builder, array, builder.gep(data, [arguments[1]]), arguments[2])

    return array(array, types.intp, types.intp), generate


@intrinsic  # type: ignore[untyped-decorator]
def section(typing_context: Any, packed: Any, index: Any) -> Any:
    """`packed[packed[index] : packed[index + 1]]`, of a contiguous `Packed` vector."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        """Emit the two loads and the view."""
        data, at = context.make_array(_PACKED)(context, builder, arguments[0]).data, arguments[1]
        start, end = (
            builder.zext(builder.load(builder.gep(data, [place])), at.type)
            for place in (at, builder.add(at, at.type(1)))
        )
        return _view(context, builder, _PACKED, builder.gep(data, [start]), builder.sub(end, start))

    return _PACKED(_PACKED, types.intp), generate


@intrinsic  # type: ignore[untyped-decorator]
def packed_at(typing_context: Any, address: Any, length: Any) -> Any:
    """The `Packed` vector of this `length` that lies at an integer `address`."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        """Emit the cast from integer to pointer, and the view."""
        data = builder.inttoptr(arguments[0], context.get_value_type(types.CPointer(types.uint32)))
        return _view(context, builder, _PACKED, data, arguments[1])

    return _PACKED(types.intp, types.intp), generate


def _view(context: Any, builder: Any, kind: Any, data: Any, length: Any) -> Any:
    """Emit the header of a vector of the type `kind`, which has no owner."""
    view = context.make_array(kind)(context, builder)
    size = length.type(context.get_abi_sizeof(context.get_data_type(kind.dtype)))
    context.populate_array(
        view, data=data, shape=[length], strides=[size], itemsize=size, meminfo=None
    )
    return view._getvalue()
