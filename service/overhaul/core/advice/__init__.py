"""From a fit to a decision: the current practice, whether to change it, and what each job's delay would cost."""
