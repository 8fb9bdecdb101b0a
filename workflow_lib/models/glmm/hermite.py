"""Gauss-Hermite rules."""

from functools import cache
from typing import NamedTuple

import numpy as np
from scipy import special

from workflow_lib.core.numerics.groups import Floats, Ints


@cache
def rule(nodes: int, dimensions: int) -> tuple[Floats, Floats]:
    """Points t, (dimensions, count), and log weights w with ∫ f(t) dt / (2π)^(dimensions/2) ≈ Σ exp(w) f(t)."""
    points, weights = special.roots_hermitenorm(nodes)
    points, weights = points[weights > 0], weights[weights > 0]
    log_weights = np.log(weights) - np.log(weights.sum()) + points**2 / 2
    grid = np.indices((len(points),) * dimensions).reshape(dimensions, -1)
    return np.ascontiguousarray(points[grid]), log_weights[grid].sum(axis=0)


class Grid(NamedTuple):
    """A rule's points under a row of ones, the products of each two of those rows, and its log weights.

    `product_places` has, for each two rows, the place of their product among the distinct ones.
    """

    points: Floats
    products: Floats
    distinct_products: Floats
    product_places: Ints
    log_weights: Floats


@cache
def product_grid(nodes: int, dimensions: int) -> Grid:
    points, log_weights = rule(nodes, dimensions)
    points = np.vstack([np.ones(len(log_weights)), points])
    (i, j), places = np.triu_indices(len(points)), np.empty((len(points), len(points)), dtype=np.intp)
    places[i, j] = places[j, i] = np.arange(len(i))
    distinct = points[i] * points[j]
    return Grid(points, distinct[places.ravel()], distinct, places, log_weights)


def normalise(log_terms: Floats) -> tuple[Floats, Floats]:
    """The log of the sum along the last axis, and each term's share of it."""
    top = log_terms.max(axis=-1, keepdims=True)
    terms = log_terms - top
    np.exp(np.maximum(terms, -600, out=terms), out=terms)
    total = terms.sum(axis=-1, keepdims=True)
    terms /= total
    return (top + np.log(total))[..., 0], terms
