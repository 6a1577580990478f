"""A hint to the processor, for kernels whose time goes into waiting for memory."""

from typing import Any

import numba
from llvmlite import ir
from numba.core import cgutils

from commgym._common.jit import array_start, primitive


def _generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    start = array_start(context, builder, signature, arguments)
    address = builder.bitcast(builder.gep(start, [arguments[1]]), cgutils.voidptr_t)
    word = ir.IntType(32)
    hint_type = ir.FunctionType(ir.VoidType(), [address.type, word, word, word])
    hint = cgutils.get_or_insert_function(builder.module, hint_type, "llvm.prefetch.p0")
    builder.call(hint, [address, word(0), word(3), word(1)])  # to read, into every cache, as data
    return context.get_dummy_value()


def _prefetch(typing_context: Any, vector: Any, position: Any) -> Any:
    return numba.void(vector, numba.intp), _generate


def _skip(vector: Any, position: int) -> None:
    return


# prefetch(vector, position) starts to load an element. It has no effect, even on a position out of range.
prefetch = primitive(_prefetch, _skip)
