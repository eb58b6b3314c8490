"""The tests of the commands that read files share the fixtures of the command line."""

from cli.conftest import no_plots, shell

__all__ = ["no_plots", "shell"]
