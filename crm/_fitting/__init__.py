"""Maximum likelihood for per-policy totals."""
