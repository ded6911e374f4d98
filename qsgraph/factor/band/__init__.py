"""Questions about a square band that are answered in one pass, without keeping the factors."""
