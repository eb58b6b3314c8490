"""Which of two tasks fails less often: paired counts, their tests, and the early stop."""
