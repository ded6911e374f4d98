"""From an expression to a program. Passes see shapes, orders and formats, never entries."""
