"""`explain`: a fair sample of a point's failures, their causes, and the report of them."""
