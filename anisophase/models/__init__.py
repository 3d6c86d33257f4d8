"""The physics. An equation is a list of terms, and each term has one file."""
