"""Routes and their schemas: no arithmetic and no SQL."""
