"""Runs the team's own simulator on the team's own machine, for a server or for `uqweb run`. It needs no Django."""
