"""A Numba type for the floats that are worked on at once: 16 with AVX-512, and otherwise 8.

LLVM maps it to whatever SIMD registers the processor has. The auto-vectoriser cannot be relied
on for gates whose two amplitudes lie within one register, so the kernels say it outright.
"""

from __future__ import annotations

import operator
from dataclasses import dataclass
from typing import Any

import numpy as np
from llvmlite import ir
from numba import extending, types
from numba.core import cgutils, codegen, config
from numba.extending import lower_builtin, models, register_model, type_callable


def _lanes_in_a_register() -> int:
    """Wider lanes would spill: a step holds eight of them, and AVX2 has sixteen registers."""
    chosen = getattr(config, "CPU_FEATURES", None)
    features = codegen.get_host_cpu_features() if chosen is None else chosen
    return 16 if "+avx512f" in features.split(",") else 8


LANES = _lanes_in_a_register()
_CACHE_LINE = 64  # bytes, on x86 and most Arm processors
_INT = ir.IntType(32)
intrinsic: Any = extending.intrinsic  # it drops the first parameter, which its types do not say


class Lanes(types.Type):
    def __init__(self, dtype: Any) -> None:
        self.dtype = dtype
        super().__init__(f"Lanes({dtype})")


@register_model(Lanes)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, lanes: Lanes) -> None:
        element = manager.lookup(lanes.dtype).get_value_type()
        super().__init__(manager, lanes, ir.VectorType(element, LANES))


@dataclass(frozen=True)
class Register:
    """Lanes while a kernel is being compiled. Arithmetic on them writes the LLVM instructions."""

    builder: Any
    value: Any

    def __add__(self, other: Register) -> Register:
        return self._combined(self.builder.fadd, other)

    def __sub__(self, other: Register) -> Register:
        return self._combined(self.builder.fsub, other)

    def __mul__(self, other: Register) -> Register:
        return self._combined(self.builder.fmul, other)

    def _combined(self, instruction: Any, other: Register) -> Register:
        return Register(self.builder, instruction(self.value, other.value, flags=["contract"]))

    def constant(self, values: Any) -> Register:
        """Lanes of the same precision, with one number for all or a number for each."""
        each = np.broadcast_to(values, LANES).astype(float).tolist()
        return Register(self.builder, ir.Constant(self.value.type, each))

    def exchanged(self, bit: int) -> Register:
        """With lane j moved to lane j ^ bit."""
        partners = _integers(lane ^ bit for lane in range(LANES))
        return Register(self.builder, self.builder.shuffle_vector(self.value, self.value, partners))

    def total(self) -> Any:
        """The sum over the lanes."""
        sums = self
        for bit in (8, 4, 2, 1)[LANES < 16 :]:
            added = self.builder.fadd(sums.value, sums.exchanged(bit).value)
            sums = Register(self.builder, added)
        return self.builder.extract_element(sums.value, _INT(0))


def _integers(values: Any) -> ir.Constant:
    return ir.Constant(ir.VectorType(_INT, LANES), list(values))


_ZEROS = _integers([0] * LANES)


def _broadcast(builder: Any, scalar: Any) -> Any:
    empty = ir.Constant(ir.VectorType(scalar.type, LANES), ir.Undefined)
    first = builder.insert_element(empty, scalar, _INT(0))
    return builder.shuffle_vector(first, empty, _ZEROS)


def address(context: Any, builder: Any, array_type: Any, array: Any, index: Any) -> Any:
    """A pointer to the lanes that start at a flat index of an array."""
    position = context.data_model_manager[array_type].get_field_position("data")
    vector = context.get_value_type(Lanes(array_type.dtype))
    first = builder.gep(builder.extract_value(array, position), [index])
    return builder.bitcast(first, vector.as_pointer())


@intrinsic
def load(typing: Any, array: Any, index: Any) -> Any:
    """``array[index : index + LANES]``, unchecked."""

    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.load(address(context, builder, array, *args), align=4)

    return Lanes(array.dtype)(array, types.int64), build


@intrinsic
def store(typing: Any, array: Any, index: Any, lanes: Any) -> Any:
    """``array[index : index + LANES] = lanes``, unchecked."""

    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        builder.store(args[2], address(context, builder, array, *args[:2]), align=4)

    return types.void(array, types.int64, Lanes(array.dtype)), build


@intrinsic
def fill(typing: Any, like: Any, value: Any) -> Any:
    """``value`` in every lane, at the precision of ``like``."""

    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return _broadcast(builder, args[1])

    return Lanes(like.dtype)(like, like.dtype), build


@intrinsic
def has_bit(typing: Any, like: Any, bit: Any) -> Any:
    """1 in the lanes whose number has ``bit`` set, and 0 in the others."""

    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        masked = builder.and_(_integers(range(LANES)), _broadcast(builder, args[1]))
        is_set = builder.icmp_unsigned("!=", masked, _ZEROS)
        return builder.uitofp(is_set, context.get_value_type(signature.return_type))

    return Lanes(like.dtype)(like, types.int32), build


@intrinsic
def total(typing: Any, lanes: Any) -> Any:
    """The sum over the lanes."""
    return lanes.dtype(lanes), lambda context, builder, _, args: Register(builder, args[0]).total()


@intrinsic
def plus_below(typing: Any, counts: Any, points: Any, bounds: Any) -> Any:
    """``counts + (points < bounds)``, in lanes of int32."""

    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.add(args[0], builder.zext(builder.icmp_signed("<", *args[1:]), _ZEROS.type))

    return counts(counts, counts, counts), build


def _define_lanewise(symbol: Any) -> None:
    @type_callable(symbol)
    def typing(context: Any) -> Any:
        return lambda left, right: left if isinstance(left, Lanes) and left == right else None

    @lower_builtin(symbol, Lanes, Lanes)
    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return symbol(Register(builder, args[0]), Register(builder, args[1])).value


for _symbol in (operator.add, operator.sub, operator.mul):
    _define_lanewise(_symbol)


def aligned_zeros(shape: Any, like: Any) -> np.ndarray:
    """Zeros that start on a cache line, so that no lanes straddle two. Kernels may call it too.

    ``like`` is a NumPy number type, or an array of the wanted type.
    """
    dtype = like.dtype if isinstance(like, np.ndarray) else np.dtype(like)
    size = shape if isinstance(shape, int) else int(np.prod(shape))
    spare = np.zeros(size + _CACHE_LINE // dtype.itemsize, dtype)
    start = -spare.ctypes.data % _CACHE_LINE // dtype.itemsize
    return spare[start : start + size].reshape(shape)


@type_callable(aligned_zeros)
def _type_of_zeros(context: Any) -> Any:
    def typer(shape, like):  # type: ignore[no-untyped-def]  # Numba reads the signature
        return types.Array(like.dtype, len(shape) if isinstance(shape, types.BaseTuple) else 1, "C")

    return typer


@lower_builtin(aligned_zeros, types.Any, types.Any)
def _build_zeros(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    given, array_type = signature.args[0], signature.return_type
    is_tuple = isinstance(given, types.BaseTuple)
    sides = cgutils.unpack_tuple(builder, args[0]) if is_tuple else args[:1]
    shape = [
        context.cast(builder, side, kind, types.intp)
        for side, kind in zip(sides, given if is_tuple else [given], strict=True)
    ]
    element = context.get_data_type(array_type.dtype)
    strides = [context.get_constant(types.intp, context.get_abi_sizeof(element))]
    for side in reversed(shape):
        strides.insert(0, builder.mul(strides[0], side))
    memory = context.nrt.meminfo_alloc_aligned(builder, strides[0], _CACHE_LINE)
    data = context.nrt.meminfo_data(builder, memory)
    cgutils.memset(builder, data, strides[0], 0)
    array = context.make_array(array_type)(context, builder)
    first = builder.bitcast(data, element.as_pointer())
    context.populate_array(
        array, data=first, shape=shape, strides=strides[1:], itemsize=strides[-1], meminfo=memory
    )
    return array._getvalue()
