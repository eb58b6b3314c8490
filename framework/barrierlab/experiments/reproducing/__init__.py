"""`reproduce`: whether a folder's counts come out again, and its tables follow from them."""
