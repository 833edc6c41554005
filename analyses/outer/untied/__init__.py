"""Bounds over every dependence of two inputs. The other inputs are independent of the pair."""
