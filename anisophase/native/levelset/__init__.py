"""The geometry and topology of a level set. Each C file has a wrapper of the same name."""
