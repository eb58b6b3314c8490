"""The command line: one module a command. Only this package knows Hydra."""
