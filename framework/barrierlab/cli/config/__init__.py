"""From a command line and YAML to checked objects. The only package that knows Hydra."""
