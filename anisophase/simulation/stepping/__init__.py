"""Step-size control: choosing the length of each step, and estimating its error."""
