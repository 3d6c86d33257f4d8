"""The description of a run that the solver works from. It needs neither pydantic nor DOLFINx."""
