"""The probability of an event over the whole design box."""
