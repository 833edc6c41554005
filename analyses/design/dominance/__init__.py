"""How often each of some designs does best on the same draws."""
