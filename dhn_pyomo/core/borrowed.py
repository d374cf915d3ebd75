"""Arrays without reference counts, for compiled code, by Numba's extension interface.

Numba counts a reference to each array that a function is handed, which can take over half of the time. A borrowed
array works like any other, but does not keep its memory alive: the caller in Python must hold the real one.
"""

from typing import Any, cast

from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, register_model


class Borrowed(types.Array):
    def __init__(self, like: Any) -> None:
        readonly = not like.mutable
        super().__init__(like.dtype, like.ndim, like.layout, readonly, f"borrowed {like}", like.aligned)

    def copy(self, *changes: Any, **named_changes: Any) -> Any:
        """Numba calls this for the type of a row or a slice."""
        return Borrowed(super().copy(*changes, **named_changes))


@register_model(Borrowed)
class _Fields(models.StructModel):
    def __init__(self, manager: Any, kind: Borrowed) -> None:
        """The fields of an array, with a plain pointer in place of the counted one."""
        array = manager.lookup(types.Array(kind.dtype, kind.ndim, kind.layout))
        names = "parent", "nitems", "itemsize", "data", "shape", "strides"
        super().__init__(manager, kind, [("meminfo", types.voidptr), *((name, array.get_type(name)) for name in names)])


def _borrowed_type(kind: Any) -> Any:
    if isinstance(kind, types.BaseTuple):
        parts = [_borrowed_type(part) for part in cast(Any, kind)]
        return types.BaseTuple.from_types(parts, getattr(kind, "instance_class", None))
    return Borrowed(kind) if isinstance(kind, types.Array) else kind


def _borrowed(_typing: Any, arguments: Any) -> Any:
    """The same tuple of numbers and arrays, or of such tuples, with each array borrowed."""

    def convert(context: Any, builder: Any, kind: Any, value: Any) -> Any:
        if not isinstance(kind, types.BaseTuple):
            return value  # an array's fields lie as a borrowed one's do
        values = cgutils.unpack_tuple(builder, value)
        parts = [convert(context, builder, *pair) for pair in zip(cast(Any, kind), values, strict=True)]
        return context.make_tuple(builder, _borrowed_type(kind), parts)

    signature = _borrowed_type(arguments)(arguments)
    return signature, lambda context, builder, _signature, given: convert(context, builder, arguments, *given)


borrowed: Any = intrinsic(_borrowed)
