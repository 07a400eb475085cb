"""Handing named tuples of arrays to kernels by address, and calling kernels by address.

Numba would copy seven words or more for each array at each call, which is slow to compile and to
run. A kernel reads the fields of a packed tuple just as it would those of the tuple itself.
"""

from collections.abc import Iterator
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.datamodel import default_manager
from numba.core.typing.templates import AttributeTemplate
from numba.extending import infer_getattr, intrinsic, lower_getattr_generic, models, register_model


class Reference(types.Type):
    """The type of a pointer to a named tuple. A field that is such a tuple is a reference too."""

    def __init__(self, whole: Any) -> None:
        self.whole = whole
        super().__init__(f"Reference({whole.instance_class.__name__})")

    @property
    def key(self) -> Any:
        return self.whole

    def field(self, name: str) -> tuple[int, Any]:
        place = self.whole.fields.index(name)
        kind = self.whole[place]
        return place, Reference(kind) if isinstance(kind, types.BaseNamedTuple) else kind


@register_model(Reference)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Reference) -> None:
        super().__init__(manager, kind, manager.lookup(kind.whole).get_value_type().as_pointer())


@infer_getattr
class _Fields(AttributeTemplate):
    key = Reference

    def generic_resolve(self, reference: Reference, name: str) -> Any:
        return reference.field(name)[1] if name in reference.whole.fields else None


@lower_getattr_generic(Reference)
def _read(_context: Any, builder: Any, reference: Reference, pointer: Any, name: str) -> Any:
    place, kind = reference.field(name)
    field = cgutils.gep_inbounds(builder, pointer, 0, place)
    return field if isinstance(kind, Reference) else builder.load(field)


class Packed:
    """A named tuple, laid out in memory as numba lays it out.

    Args:
        whole: Its fields are arrays, integers, floats, or other such tuples.

    Attributes:
        address: Where it lies, for as long as this object lives.
        type: What a kernel that takes it is compiled for.
    """

    def __init__(self, whole: Any) -> None:
        self._whole = whole  # keeps the arrays alive
        self._words = np.array(list(_words_of(whole)), dtype=np.int64)
        self.address: int = self._words.ctypes.data
        self.type = Reference(numba.typeof(whole))


def check_layout() -> None:
    """Raise TypeError unless numba lays an array out as `_words_of` does."""
    model = default_manager.lookup(types.float64[:, ::1])
    fields = "meminfo", "parent", "nitems", "itemsize", "data", "shape", "strides"
    if tuple(model._fields) != fields or np.dtype(np.intp).itemsize != 8:
        raise TypeError(f"its arrays are {model._fields}, in words of {np.dtype(np.intp)}")


def _words_of(value: Any) -> Iterator[int]:
    if isinstance(value, tuple):
        for field in value:
            yield from _words_of(field)
    elif isinstance(value, np.ndarray):
        yield from (0, 0)  # the array's owner and parent, which a lean kernel never reads
        yield from (value.size, value.itemsize, value.ctypes.data, *value.shape, *value.strides)
    elif isinstance(value, float):
        yield int(np.float64(value).view(np.int64))
    elif isinstance(value, int | np.int64) and not isinstance(value, bool):
        yield int(value)
    else:
        raise TypeError(f"A kernel cannot take {value!r}. Use an array, an int or a float.")


@intrinsic
def call_at(_context: Any, _function: Any, _first: Any, _second: Any) -> Any:
    """Call the compiled step at one address, with the packed tuples at two others."""

    def call(_context: Any, builder: Any, _signature: Any, arguments: Any) -> None:
        pointer = ir.IntType(8).as_pointer()
        step = ir.FunctionType(ir.VoidType(), [pointer, pointer]).as_pointer()
        tuples = [builder.inttoptr(address, pointer) for address in arguments[1:]]
        builder.call(builder.inttoptr(arguments[0], step), tuples)

    return types.void(types.int64, types.int64, types.int64), call
