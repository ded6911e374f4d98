"""Runs programs. This is the one layer that knows both graphs and entries."""
