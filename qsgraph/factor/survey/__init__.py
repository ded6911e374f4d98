"""Looking at the pattern of a sparse matrix, for a staircase or for a better order."""
