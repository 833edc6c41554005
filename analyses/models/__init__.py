"""The model: arrays in, named arrays out."""
