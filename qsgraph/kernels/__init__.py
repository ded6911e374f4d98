"""Compiled field arithmetic and dense linear algebra. Nothing here knows of graphs."""
