"""What every layer may use: errors, array types, timing, and the reading of users' text."""
