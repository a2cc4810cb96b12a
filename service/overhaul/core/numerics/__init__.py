"""Mathematics that knows nothing of assets: arrays, quadrature, tables, minima and a little statistics."""
