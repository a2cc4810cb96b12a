"""Independent components in series. The system fails when one does, and that one alone is repaired."""
