"""Words that are given, not drawn: those in files, and the failed frames of a run."""
