"""What is known of each input, and the one input space that all of it reduces to."""
