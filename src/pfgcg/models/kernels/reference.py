"""Passing a named tuple of arrays between kernels as one pointer.

Numba would copy seven words or more for each array at each call, which is slow to compile and to
run. A kernel reads the fields of a reference just as it would those of the tuple.
"""

from typing import Any

from numba import types
from numba.core import cgutils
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


@intrinsic
def refer(_context: Any, whole: Any) -> Any:
    """A reference to a named tuple, good until the calling lean kernel returns."""

    def place_on_stack(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        return cgutils.alloca_once_value(builder, arguments[0])

    return Reference(whole)(whole), place_on_stack
