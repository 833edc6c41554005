// The controls of a CDF envelope.
