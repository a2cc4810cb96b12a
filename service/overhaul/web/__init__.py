"""The pages for people, on top of the API."""
