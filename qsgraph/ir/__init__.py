"""Expressions and programs as data. They hold shapes, orders and formats, never entries."""
