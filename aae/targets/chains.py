"""The matrix product states of quimb, TeNPy and Qiskit Aer, as arrays (left, 2, right)."""

from __future__ import annotations

import math
from itertools import pairwise
from typing import Any

import numpy as np

from aae.config.ranges import MAX_QUBITS
from aae.targets.arrays import finite_numbers, normalise, to_numpy
from aae_backends import mps
from aae_backends.errors import InputError

_CHECKED_AMPLITUDES = 4  # a wrong order of sites or axes shows in almost any one
_TOLERANCE = 1e-3  # of those amplitudes, since the tensors may have single precision


def is_chain(data: Any) -> bool:
    """Whether it is a state of one of these libraries."""
    return _is_quimb(data) or _is_tenpy(data) or _is_aer(data)


def site_arrays(state: Any) -> tuple[Any, float]:
    """An array for each qubit, and log₂ of a factor that stands apart. Other data passes."""
    if _is_quimb(state):
        return _from_quimb(getattr(state, "psi", state))
    if _is_tenpy(state):
        return _from_tenpy(state), math.log2(abs(state.norm))
    if _is_aer(state):
        return _from_aer(*state), 0.0
    if isinstance(state, list | tuple):  # TeNPy's arrays name their axes, which have any order
        state = [_in_order(each) if hasattr(each, "get_leg_labels") else each for each in state]
    return state, 0.0


def _is_quimb(data: Any) -> bool:
    """A tensor network, or a circuit that holds one as ``psi``."""
    kind = type(data)
    return hasattr(kind, "outer_inds") or (hasattr(kind, "psi") and hasattr(kind, "amplitude"))


def _is_tenpy(data: Any) -> bool:
    return hasattr(type(data), "get_B")


def _is_aer(data: Any) -> bool:
    """A pair of matrices for each qubit, and a vector of weights for each bond."""
    if not isinstance(data, tuple | list) or len(data) != 2:
        return False
    pairs, weights = data
    if not isinstance(pairs, list) or not isinstance(weights, list):
        return False
    return len(pairs) == len(weights) + 1 and all(
        isinstance(pair, tuple) and [getattr(m, "ndim", 0) for m in pair] == [2, 2]
        for pair in pairs
    )


def _from_aer(pairs: list[Any], weights: list[Any]) -> mps.Tensors:
    """Aer's arrays in reverse, since Qiskit's qubit 0 is the least significant bit."""
    arrays = [np.stack(pair, 1) * bond for pair, bond in zip(pairs, [*weights, 1], strict=True)]
    return [array.T for array in reversed(arrays)]


def _from_tenpy(state: Any) -> mps.Tensors:
    """TeNPy's arrays in each site's own basis, which it stores sorted by charge."""
    if state.bc != "finite":
        raise InputError(f"TeNPy's state has bc={state.bc!r}. Give one with bc='finite'.")
    return [
        _in_order(state.get_B(index, "B"))[:, np.argsort(site.perm)]
        for index, site in enumerate(state.sites)
    ]


def _in_order(array: Any) -> np.ndarray:
    labels = ["vL", "p", "vR"]
    return to_numpy(array.transpose(labels) if {*array.get_leg_labels()} == {*labels} else array)


def _from_quimb(network: Any) -> tuple[mps.Tensors, float]:
    """The state that ``to_dense`` gives, whatever the order of the tensors and of their axes."""
    if not hasattr(network, "site_ind"):
        raise InputError(
            f"quimb's {type(network).__name__} is no state with an index for each site. Give a "
            "MatrixProductState, or the array that its to_dense() returns."
        )
    indices = [index for index in map(network.site_ind, network.sites) if index in network.ind_map]
    if {*network.outer_inds()} != {*indices} or {*map(network.ind_size, indices)} != {2}:
        raise InputError(
            "The open indices of quimb's state are not one qubit for each site. Give the array "
            "that its to_dense() returns."
        )
    arrays = _chain_of(network, indices)
    if arrays is not None and _has_its_amplitudes(arrays, network, indices):
        return arrays, network.exponent * math.log2(10)
    if len(indices) > MAX_QUBITS:
        raise InputError(
            "quimb's state is no open chain with one tensor for each site, and has more than "
            f"{MAX_QUBITS} qubits. Give it open ends, and apply its gates with "
            "contract='swap+split'."
        )
    unit, norm, exponent = normalise(
        finite_numbers(network.to_dense(indices, optimize="greedy")).ravel()
    )
    return mps.from_dense(unit)[0], math.log2(norm) + exponent


def _chain_of(network: Any, indices: list[str]) -> mps.Tensors | None:
    """The array of each open index, or None if the network is no open chain."""
    chain = network.copy()
    if chain.num_tensors > len(indices):  # such as gates on one qubit that are not yet applied
        for tag in chain.site_tags_present:
            if any(len(chain.filter_valid_site_tags(t.tags)) > 1 for t in chain.select(tag)):
                return None
            chain.contract_tags_(tag, optimize="greedy")
    owners = [next(tensor for tensor in chain if index in tensor.inds) for index in indices]
    if not chain.num_tensors == len({*map(id, owners)}) == len(indices):
        return None
    bonds = [[], *(list(a.bonds(b)) for a, b in pairwise(owners)), []]
    arrays = []
    for tensor, index, (left, right) in zip(owners, indices, pairwise(bonds), strict=True):
        if sorted(tensor.inds) != sorted([*left, index, *right]):
            return None
        array = finite_numbers(tensor.transpose(*left, index, *right).data, f"The tensor {index}")
        arrays.append(array.reshape(math.prod(array.shape[: len(left)]), 2, -1))
    return arrays


def _has_its_amplitudes(arrays: mps.Tensors, network: Any, indices: list[str]) -> bool:
    """Whether quimb itself gives the same amplitudes for a few outcomes of the state."""
    scaled = [normalise(array, "The matrix product state")[0] for array in arrays]
    bits = mps.sample(mps.compressed(scaled)[0], _CHECKED_AMPLITUDES, np.random.default_rng(0))
    unscaled = network.copy()
    unscaled.exponent = 0.0
    with np.errstate(all="ignore"):
        picks = (dict(zip(indices, row.tolist(), strict=True)) for row in bits)
        theirs = [unscaled.isel(pick).contract(all, optimize="greedy") for pick in picks]
        ours = mps.amplitudes(arrays, bits)
        return not (abs(to_numpy(theirs) - ours) > _TOLERANCE * abs(ours) + 1e-30).any()
