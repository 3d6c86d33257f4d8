"""What the zero level set of U says about the crystal: its size, energy, tips and components."""

from anisophase.measures.grains import Grain
from anisophase.measures.levelset import Crystal, LevelSet, Measures

__all__ = ["Crystal", "Grain", "LevelSet", "Measures"]
