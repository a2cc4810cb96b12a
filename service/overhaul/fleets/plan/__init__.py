"""The plan: every asset in service with its risk and its next work, most urgent first."""
