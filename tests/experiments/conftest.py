"""The tests here hold the library against the commands, so they share those tests' fixtures."""

from cli.conftest import no_plots, shell

__all__ = ["no_plots", "shell"]
