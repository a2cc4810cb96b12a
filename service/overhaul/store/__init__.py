"""Tables and queries: the only place that knows a database."""
