"""Site updates on a packed lattice, in units of σ. A label or state of 0 marks "no site"."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from sharpvoxel.compute.jit import helper, kernel
from sharpvoxel.compute.tile_kernels import clear
from sharpvoxel.compute.vector_math import HALF, INFINITY, ONE, ZERO, lesser
from sharpvoxel.image import Array, Floats
from sharpvoxel.methods.mixture.lattice import Sites

PLAIN, MIXED = 1, 2
RUN = 576  # not a power of two, or the rows of sums would share sets of the cache
LABEL_RUN = 7 * RUN  # labels are bytes


class Prior(NamedTuple):
    """The lattice's `weights` and `cliques`, the three couplings γ, and what `_add_clique` adds."""

    weights: Floats
    cliques: Array
    gamma: Floats
    costs: Floats


@helper
def _count_equal(ahead: Array, behind: Array, label: np.uint8, counts: Array) -> None:
    for i in range(len(counts)):
        counts[i] += np.uint8(np.uint8(ahead[i] == label) + np.uint8(behind[i] == label))


@helper
def _keep_better(
    values: Floats,
    counts: Array,
    mean: np.float32,
    reward: np.float32,
    label: np.float32,
    best: Floats,
) -> None:
    """`best` holds the least energies, and then their labels."""
    for i in range(len(values)):
        distance = values[i] - mean
        energy = HALF * distance * distance - reward * np.float32(counts[i])
        best[LABEL_RUN + i] = label if energy < best[i] else best[LABEL_RUN + i]
        best[i] = lesser(energy, best[i])


@helper
def _relabel(labels: Array, chosen: Floats) -> int:
    changed = np.int32(0)
    for i in range(len(labels)):
        label = np.uint8(np.uint8(chosen[i]) * np.uint8(labels[i] != 0))
        changed = np.int32(changed + np.int32(label != labels[i]))
        labels[i] = label
    return int(changed)


@kernel
def update_labels(
    sites: Sites,
    data: Floats,
    labels: Array,
    means: Floats,
    reward: np.float32,
    tallies: Array,
    best: Floats,
) -> int:
    """Besag's ICM: minimise ½ (v - mean)² - reward × equal neighbours. Returns how many changed."""
    start, stop, offsets = sites
    changed = 0
    for first in range(start, stop, LABEL_RUN):
        last = min(first + LABEL_RUN, stop)
        counts = tallies[: last - first]
        for i in range(last - first):
            best[i] = INFINITY
        for index in range(len(means)):
            for i in range(len(counts)):
                counts[i] = 0
            for k in range(len(offsets) // 2):
                ahead, behind = labels[first + offsets[k] :], labels[first + offsets[-1 - k] :]
                _count_equal(ahead, behind, np.uint8(index + 1), counts)
            _keep_better(
                data[first:last], counts, means[index], reward, np.float32(index + 1), best
            )
        changed += _relabel(labels[first:last], best[LABEL_RUN:])
    return changed


@helper
def _add_neighbours(
    data: Floats,
    values: tuple[Floats, Floats],
    states: tuple[Array, Array],
    weight: np.float32,
    sums: Floats,
) -> None:
    """Add two neighbours' weights and their first and second moments: plain ones, then mixed."""
    for i in range(len(data)):
        a, b = values[0][i] - data[i], values[1][i] - data[i]
        plain_a = weight if states[0][i] == PLAIN else ZERO
        plain_b = weight if states[1][i] == PLAIN else ZERO
        mixed_a = weight if states[0][i] == MIXED else ZERO
        mixed_b = weight if states[1][i] == MIXED else ZERO
        sums[i] += plain_a + plain_b
        sums[RUN + i] += plain_a * a + plain_b * b
        sums[2 * RUN + i] += plain_a * (a * a) + plain_b * (b * b)
        sums[3 * RUN + i] += mixed_a + mixed_b
        sums[4 * RUN + i] += mixed_a * a + mixed_b * b
        sums[5 * RUN + i] += mixed_a * (a * a) + mixed_b * (b * b)


@helper
def _add_clique(first: Array, second: Array, diagonal: Array, costs: Floats, total: Floats) -> None:
    """`costs[2 * mixed adjacent sites + mixed diagonal]` is what being mixed adds."""
    c0, c1, c2, c3, c4, c5 = costs[0], costs[1], costs[2], costs[3], costs[4], costs[5]
    for i in range(len(total)):
        a, b, far = first[i], second[i], diagonal[i]
        plain = c2 if a != b else (c4 if a == MIXED else c0)
        mixed = c3 if a != b else (c5 if a == MIXED else c1)
        cost = mixed if far == MIXED else plain
        total[i] += cost if (a != 0) & (b != 0) & (far != 0) else ZERO


@helper
def _best_value(
    sums: Floats, i: int, to_plain: np.float32, to_mixed: np.float32
) -> tuple[np.float32, np.float32]:
    """The best u - v for these couplings, and its energy."""
    weight = ONE + to_plain * sums[i] + to_mixed * sums[3 * RUN + i]
    pull = to_plain * sums[RUN + i] + to_mixed * sums[4 * RUN + i]
    spread = to_plain * sums[2 * RUN + i] + to_mixed * sums[5 * RUN + i]
    return pull / weight, HALF * (spread - pull * pull / weight)


@helper
def _choose(data: Floats, sums: Floats, gamma: Floats, values: Floats, states: Array) -> None:
    none, one, both = gamma[0], gamma[1], gamma[2]
    for i in range(len(data)):
        plain_shift, plain_energy = _best_value(sums, i, none, one)
        mixed_shift, mixed_energy = _best_value(sums, i, one, both)
        gain, state, old = plain_energy - mixed_energy - sums[6 * RUN + i], states[i], values[i]
        mixed = (gain > 0) | ((gain == 0) & (state == MIXED))
        new = data[i] + (mixed_shift if mixed else plain_shift)
        values[i] = new if state else old
        states[i] = np.uint8(state != 0) << np.uint8(mixed)


@kernel
def update_sites(
    sites: Sites, data: Floats, values: Floats, states: Array, prior: Prior, sums: Floats
) -> None:
    """Give each site the state and value of least energy. A tie keeps the state."""
    (start, stop, offsets), (weights, cliques, gamma, costs) = sites, prior
    for first in range(start, stop, RUN):
        size = min(RUN, stop - first)
        observed = data[first : first + size]
        clear(sums)
        for k in range(len(offsets) // 2):
            a, b = first + offsets[k], first + offsets[-1 - k]
            near, near_states = (values[a:], values[b:]), (states[a:], states[b:])
            _add_neighbours(observed, near, near_states, weights[k], sums)
        price = sums[6 * RUN : 6 * RUN + size]
        for k in range(len(cliques)):
            a, b, far = offsets[cliques[k, 0]], offsets[cliques[k, 1]], offsets[cliques[k, 2]]
            _add_clique(
                states[first + a :], states[first + b :], states[first + far :], costs, price
            )
        _choose(observed, sums, gamma, values[first:], states[first:])
