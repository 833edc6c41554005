"""The range of an output when nothing is random and runs are counted: one store of runs for all α-levels."""
