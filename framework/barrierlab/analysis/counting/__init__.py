"""The parts of a counted floor: the counts, what each set costs, and the two bounds."""
