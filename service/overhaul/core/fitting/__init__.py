"""From a likelihood to estimates, their intervals and what the data cannot tell."""
