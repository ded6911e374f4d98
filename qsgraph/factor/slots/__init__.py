"""Eliminations of a generator that go index by index, in O(s²) each."""
