"""A file to a resource."""
