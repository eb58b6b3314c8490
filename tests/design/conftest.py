"""Some tests here run the command too."""

from cli.conftest import no_plots, shell

__all__ = ["no_plots", "shell"]
