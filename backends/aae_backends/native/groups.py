"""The inner loops of a step, which work on a group of four registers at a time.

A step has two index bits, ``a`` > ``b``, given as masks. A bit of ``LANES`` or more pairs whole
registers, and a lower one pairs the lanes within a register. A bit's *lane mask* is the bit itself
if it is within the lanes, and otherwise ``_ACROSS``. Each pair of lane masks needs its own loop.

Numba takes half a minute over that many loops, so they are written straight in LLVM. The functions
here are plain Python that runs during compilation: each operation on a ``Register`` writes one
instruction, and a branch on a lane mask leaves no trace.
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from numba import types
from numba.core import cgutils

from aae_backends.native.lanes import LANES, Register, address, intrinsic

_ACROSS = 0
_MASKS = [_ACROSS, *(bit for bit in (8, 4, 2, 1) if bit < LANES)]  # in descending order of bits
_CASES = [(_ACROSS, _ACROSS), *((a, b) for k, a in enumerate(_MASKS) for b in _MASKS[k + 1 :])]

_Registers = list[Register]


def _transposed(v: _Registers) -> _Registers:
    """The group with the roles of its two bits exchanged."""
    return [v[0], v[2], v[1], v[3]]


def _partners(v: _Registers, lane: int) -> _Registers:
    """For each amplitude, the one whose index differs in the group's first bit."""
    return [v[2], v[3], v[0], v[1]] if lane == _ACROSS else [each.exchanged(lane) for each in v]


def _where_set(lanes: Register, lane: int) -> Register:
    """``lanes`` where a bit within the lanes is set, and 0 elsewhere. Any other bit keeps all."""
    return lanes if lane == _ACROSS else lanes * lanes.constant(np.arange(LANES) & lane > 0)


def _generator_signs(flip: Register, lane: int, other_lane: int) -> _Registers:
    """The signs of −iY on the first bit if ``flip`` is 0, and of −iY⊗Z if it is 2.

    There is a register for each value of the second bit. The sign of a first bit that lies across
    registers is left to ``_sheared`` and ``_added_products``.
    """
    own = flip.constant(1 if lane == _ACROSS else np.where(np.arange(LANES) & lane, 1, -1))
    flipped = own * (flip.constant(1) - _where_set(flip, other_lane))
    return [own if other_lane == _ACROSS else flipped, flipped]


def _scales(plain: Register, flip: Register, lane_a: int, lane_b: int) -> _Registers:
    """``plain`` for each amplitude of a group, less ``flip`` where both bits are set."""
    signed = plain - _where_set(_where_set(flip, lane_a), lane_b)
    count = 1 if lane_b == _ACROSS else 2 if lane_a == _ACROSS else 4
    return [plain] * (4 - count) + [signed] * count


def _sheared(v: _Registers, lane: int, tangents: _Registers) -> _Registers:
    """Ry on the first bit, divided by its cosine: one multiply-add for each amplitude."""
    p, (t0, t1) = _partners(v, lane), tangents
    if lane == _ACROSS:
        return [v[0] - t0 * p[0], v[1] - t1 * p[1], v[2] + t0 * p[2], v[3] + t1 * p[3]]
    return [v[0] + t0 * p[0], v[1] + t1 * p[1], v[2] + t0 * p[2], v[3] + t1 * p[3]]


def _added_products(sums: _Registers, w: _Registers, v: _Registers, lane: int) -> _Registers:
    """``sums`` plus w times v's partners in the first bit, apart for each value of the second."""
    p = _partners(v, lane)
    if lane == _ACROSS:
        return [sums[0] - w[0] * p[0] + w[2] * p[2], sums[1] - w[1] * p[1] + w[3] * p[3]]
    return [sums[0] + w[0] * p[0] + w[2] * p[2], sums[1] + w[1] * p[1] + w[3] * p[3]]


class _Case:
    """A step on one pair of lane masks, with the factors that every group shares."""

    def __init__(self, lane_a: int, lane_b: int, factors: _Registers) -> None:
        tan_a, tan_b, cosines, generator_flip, scale_flip = factors
        self.lane_a, self.lane_b = lane_a, lane_b
        self.signs_a = _generator_signs(generator_flip, lane_a, lane_b)
        self.signs_b = _generator_signs(generator_flip, lane_b, lane_a)
        self.tangents_a = [tan_a * sign for sign in self.signs_a]
        self.tangents_b = [tan_b * sign for sign in self.signs_b]
        self.scales = _scales(cosines, scale_flip, lane_a, lane_b)

    def turned(self, v: _Registers) -> _Registers:
        """The group after the step."""
        v = _sheared(v, self.lane_a, self.tangents_a)
        v = _transposed(_sheared(_transposed(v), self.lane_b, self.tangents_b))
        return [scale * each for scale, each in zip(self.scales, v, strict=True)]

    def summed(self, sums: _Registers, w: _Registers, v: _Registers) -> _Registers:
        """``sums`` plus a group's share of both slopes, before their signs."""
        for_a = _added_products(sums[:2], w, v, self.lane_a)
        return for_a + _added_products(sums[2:], _transposed(w), _transposed(v), self.lane_b)

    def slopes(self, sums: _Registers) -> list[Any]:
        """By both angles, from the sums over all groups."""
        signed = [each * sign for each, sign in zip(sums, self.signs_a + self.signs_b, strict=True)]
        return [(signed[0] + signed[1]).total(), (signed[2] + signed[3]).total()]


class _Loops:
    """The control flow of a step, from the arguments of ``turn`` or of ``turn_back``."""

    def __init__(self, context: Any, builder: Any, state_type: Any, walk: Any, factors: Any):
        self.context, self.builder, self.state_type = context, builder, state_type
        self.a, self.b, along_a, along_b, fixed, base, self.size = cgutils.unpack_tuple(
            builder, walk
        )
        self.skipped = builder.or_(builder.or_(along_a, along_b), fixed)
        beside = builder.add(base, along_a)
        self.offsets = [base, builder.add(base, along_b), beside, builder.add(beside, along_b)]
        self.factors = [Register(builder, each) for each in cgutils.unpack_tuple(builder, factors)]

    def cases(self) -> Iterator[_Case]:
        """What is written for each case runs if the step's bits have its lane masks."""
        builder, whole = self.builder, self.a.type
        lane_a, lane_b = (builder.and_(bit, whole(LANES - 1)) for bit in (self.a, self.b))
        end = builder.append_basic_block()
        switch = builder.switch(builder.add(builder.mul(lane_a, whole(LANES)), lane_b), end)
        for mask_a, mask_b in _CASES:
            builder.position_at_end(builder.append_basic_block())
            switch.add_case(mask_a * LANES + mask_b, builder.block)
            yield _Case(mask_a, mask_b, self.factors)
            builder.branch(end)
        builder.position_at_end(end)

    @contextmanager
    def each_group(self) -> Iterator[list[Any]]:
        """A loop, which gives the indices of four registers. It counts in the bits not skipped."""
        builder, whole, before = self.builder, self.a.type, self.builder.block
        body, after = builder.append_basic_block(), builder.append_basic_block()
        builder.branch(body)
        builder.position_at_end(body)
        index = builder.phi(whole)
        yield [builder.add(index, offset) for offset in self.offsets]
        carried = builder.add(builder.or_(index, self.skipped), whole(LANES))
        following = builder.and_(carried, builder.not_(self.skipped))
        index.add_incoming(whole(0), before)
        index.add_incoming(following, body)
        builder.cbranch(builder.icmp_signed("<", following, self.size), body, after)
        builder.position_at_end(after)

    def pointers(self, state: Any, indices: list[Any]) -> list[Any]:
        return [address(self.context, self.builder, self.state_type, state, i) for i in indices]

    def load(self, pointers: list[Any]) -> _Registers:
        return [Register(self.builder, self.builder.load(each, align=4)) for each in pointers]

    def store(self, pointers: list[Any], registers: _Registers) -> None:
        for pointer, register in zip(pointers, registers, strict=True):
            self.builder.store(register.value, pointer, align=4)


@intrinsic
def turn(typing: Any, state: Any, walk: Any, factors: Any) -> Any:
    """Apply one step in place. ``steps._prepared`` gives the last two arguments."""

    def build(context: Any, builder: Any, signature: Any, args: Any) -> None:
        loops = _Loops(context, builder, state, *args[1:])
        for case in loops.cases():
            with loops.each_group() as indices:
                group = loops.pointers(args[0], indices)
                loops.store(group, case.turned(loops.load(group)))

    return types.void(state, walk, factors), build


@intrinsic
def turn_back(typing: Any, state: Any, costate: Any, walk: Any, factors: Any) -> Any:
    """Apply one inverted step to ψ and to Mψ, and return the slopes of ψᵀMψ by its angles."""

    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        loops = _Loops(context, builder, state, *args[2:])
        zero, result = loops.factors[0].constant(0), signature.return_type
        sums = [cgutils.alloca_once_value(builder, zero.value) for _ in range(4)]
        slopes = cgutils.alloca_once(builder, context.get_value_type(result))
        for case in loops.cases():
            with loops.each_group() as indices:
                group, cogroup = (loops.pointers(array, indices) for array in args[:2])
                v, w = loops.load(group), loops.load(cogroup)
                loops.store(sums, case.summed(loops.load(sums), w, v))
                loops.store(group, case.turned(v))
                loops.store(cogroup, case.turned(w))
            builder.store(cgutils.pack_array(builder, case.slopes(loops.load(sums))), slopes)
        return builder.load(slopes)

    return types.UniTuple(state.dtype, 2)(state, costate, walk, factors), build
