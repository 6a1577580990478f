"""Passing a large named tuple of arrays to a kernel at the cost of one array.

Numba unpacks every array of an argument on every call, which takes longer than an environment's whole step.
`pin` writes the addresses down once, and the kernel rebuilds the tuple from them. Whoever holds the pin must
keep the tuple alive, and must pin again after copying or unpickling it.
"""

import ctypes
import itertools
from collections.abc import Callable, Iterator
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.np.numpy_support import as_dtype

from commgym._common.arrays import Longs
from commgym._common.jit import array_start, primitive

Pinned = TypeVar("Pinned", bound=tuple[Any, ...])

_NUMBA_TYPES: dict[type, Any] = {}


def pin(value: tuple[Any, ...]) -> Longs:
    """`value` holds floats, contiguous vectors and more such tuples, of the same types on every call."""
    if type(value) not in _NUMBA_TYPES:
        _NUMBA_TYPES[type(value)] = numba.typeof(value)
    return np.array(list(_words(value)), np.int64)


def unpinner(kind: type[Pinned]) -> Callable[[Longs], Pinned]:
    """A function for kernels that turns a pin back into the `kind` that it was made from."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        start = array_start(context, builder, signature, arguments)
        words = (
            builder.load(builder.gep(start, [context.get_constant(numba.intp, position)]))
            for position in itertools.count()
        )
        return _rebuild(context, builder, signature.return_type, words)

    def unpin(typing_context: Any, words: Any) -> Any:
        return _NUMBA_TYPES[kind](words), generate

    def unpin_interpreted(words: Longs) -> Pinned:
        return cast(Pinned, _rebuild_interpreted(_NUMBA_TYPES[kind], iter(words)))

    return primitive(unpin, unpin_interpreted)


def _words(value: tuple[Any, ...]) -> Iterator[int]:
    for part in value:
        if isinstance(part, np.ndarray):
            yield part.ctypes.data
            yield len(part)
        elif isinstance(part, tuple):
            yield from _words(part)
        else:
            yield int(np.float64(part).view(np.int64))


def _rebuild(context: Any, builder: Any, kind: Any, words: Iterator[Any]) -> Any:
    if isinstance(kind, numba.types.BaseTuple):
        return context.make_tuple(builder, kind, [_rebuild(context, builder, part, words) for part in kind])
    if isinstance(kind, numba.types.Float):
        return builder.bitcast(next(words), context.get_value_type(kind))
    array = context.make_array(kind)(context, builder)
    size = context.get_constant(numba.intp, context.get_abi_sizeof(context.get_data_type(kind.dtype)))
    data = builder.inttoptr(next(words), array.data.type)
    context.populate_array(array, data=data, shape=[next(words)], strides=[size], itemsize=size, meminfo=None)
    return array._getvalue()


def _rebuild_interpreted(kind: Any, words: Iterator[Any]) -> Any:
    if isinstance(kind, numba.types.BaseTuple):
        return kind.instance_class(*(_rebuild_interpreted(part, words) for part in kind))
    if isinstance(kind, numba.types.Float):
        return next(words).view(np.float64)
    element = as_dtype(kind.dtype)
    address, length = int(next(words)), int(next(words))
    memory: Any = (ctypes.c_char * (length * element.itemsize)).from_address(address)
    return np.frombuffer(memory, np.dtype((np.record, element)) if element.names else element)
