"""Conflict learning, a rule for modulatory connections, and its three networks (Tanner 2018, chapter 2)."""

from .border_ownership import BorderOwnership
from .neurons import Layer, Synapses
from .orientation_map import OrientationMap, map_similarity, pinwheel_density, pinwheels
from .proto_objects import ProtoObjectSaliency
from .rules import BCM, Conflict, GeneralizedHebbian, Hebbian, Rule
from .two_neurons import TwoNeurons

__all__ = [
    "BCM",
    "BorderOwnership",
    "Conflict",
    "GeneralizedHebbian",
    "Hebbian",
    "Layer",
    "OrientationMap",
    "ProtoObjectSaliency",
    "Rule",
    "Synapses",
    "TwoNeurons",
    "map_similarity",
    "pinwheel_density",
    "pinwheels",
]
