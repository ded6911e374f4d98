"""Stored matrices and their algorithms. Nothing here knows of graphs.

Values are immutable by convention, and share arrays freely. Importing any module here
imports numba, so the layers above do that only when they have data to work on.
"""
