"""What a model says about the future of an asset."""
