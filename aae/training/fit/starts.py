"""First circuits for the search."""

from __future__ import annotations

from itertools import cycle, islice

import numpy as np

from aae.circuits.connectivity import line, rounds, spanning_tree
from aae.training.fit.blocks import Blocks
from aae.training.fit.landscape import Candidate, Landscape
from aae_backends.native.exact import infidelity_goal


def product(landscape: Landscape, rng: np.random.Generator) -> Candidate:
    """The best of a few circuits with no two-qubit gate."""
    tries = (Blocks.random(landscape.qubits, [], landscape.is_complex, rng) for _ in range(4))
    return min((landscape.relax(blocks, 100) for blocks in tries), key=lambda found: found.loss)


def brickwork(landscape: Landscape, gates: int, rng: np.random.Generator) -> Candidate:
    """Evenly spread gates from random angles, which suits data without structure."""
    groups = rounds(spanning_tree(landscape.edges, landscape.qubits))
    pairs = list(islice(cycle(edge for group in groups for edge in group), gates))
    return landscape.relax(Blocks.random(landscape.qubits, pairs, landscape.is_complex, rng), 2000)


def staircase(landscape: Landscape, target: np.ndarray, rng: np.random.Generator) -> Candidate:
    """The target's matrix product state of bond dimension 2, as two blocks on each edge of a line.

    Cutting the chain after j qubits and keeping the two largest Schmidt values gives a state of
    j + 1 qubits, the last of which holds the bond. Each is one gate away from the one before.
    """
    is_complex = landscape.is_complex
    blocks = Blocks.random(1, [], is_complex, rng)
    for cut, partial in enumerate(_truncations(target), start=1):
        goal = infidelity_goal(partial, is_complex)
        stage = Landscape(goal, cut + 1, is_complex, line(cut + 1), 1e-7, landscape.ledger)
        best = None
        for _ in range(4):
            fresh = Blocks.random(1, [(cut - 1, cut)] * (1 if cut == 1 else 2), is_complex, rng)
            parts = blocks.angles[:cut], fresh.angles[:1], blocks.angles[cut:], fresh.angles[1:]
            longer = Blocks(cut + 1, np.vstack([blocks.pairs, fresh.pairs]), np.vstack(parts))
            found = stage.relax(longer, 150)
            best = found if best is None or found.loss < best.loss else best
            if best.loss < 1e-5:
                break
        assert best is not None
        blocks = best.blocks
    return landscape.relax(blocks, 500)


def _truncations(target: np.ndarray) -> list[np.ndarray]:
    """The states of 2, 3, …, n qubits, by singular value decompositions from the last qubit."""
    states = [target]
    while len(states[-1]) > 4:
        matrix = states[-1].reshape(-1, 4)
        _, vectors = np.linalg.eigh(matrix.conj().T @ matrix)
        kept = (matrix @ vectors[:, :1:-1]).ravel()
        states.append(kept / np.linalg.norm(kept))
    return states[::-1]
