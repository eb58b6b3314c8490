"""One module a command: each reads its keys, calls the library and prints."""
