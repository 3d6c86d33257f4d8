"""The two routes to a step's solution. docs/architecture.md says how their files fit together."""
