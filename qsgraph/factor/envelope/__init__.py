"""Elimination for systems of any shape and rank, within the envelope of their rows.

Sparse matrices, bands and generators are laid out for it.
"""
