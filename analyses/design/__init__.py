"""What should be built: the best design, the better of some designs, and a map of all of them."""
