"""Feasible sets and their geometry: projection, mirror step, inset."""

from zosmooth.domains.balls import Ball, L1Ball
from zosmooth.domains.base import Domain, Everywhere
from zosmooth.domains.box import Box
from zosmooth.domains.geometry import Geometry
from zosmooth.domains.product import Product
from zosmooth.domains.projection import Projection
from zosmooth.domains.simplex import Simplex

__all__ = [
    "Ball",
    "Box",
    "Domain",
    "Everywhere",
    "Geometry",
    "L1Ball",
    "Product",
    "Projection",
    "Simplex",
]
