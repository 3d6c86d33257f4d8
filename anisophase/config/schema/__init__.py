"""Every key of a config: its type, its default, and the rules between keys."""
