"""`compare`: points that meet, their table, the gain between two curves, and the verdict."""
