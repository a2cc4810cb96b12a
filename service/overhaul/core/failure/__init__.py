"""Models of assets that are seen to fail and are then repaired."""
