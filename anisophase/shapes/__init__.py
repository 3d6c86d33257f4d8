"""Initial data: shapes, the interface's profile, and noise. Importing this takes only NumPy."""

from anisophase.shapes.fields import noise, profile
from anisophase.shapes.profiles import PROFILES, Profile
from anisophase.shapes.solids import Ball, Box, Ellipsoid, Shape, Union

__all__ = ["PROFILES", "Ball", "Box", "Ellipsoid", "Profile", "Shape", "Union", "noise", "profile"]
