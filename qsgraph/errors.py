"""The exceptions that qsgraph raises."""


class QSGraphError(Exception):
    """Base class of every error that qsgraph raises on purpose."""


class FieldError(QSGraphError, ValueError):
    """A field is invalid, two fields differ, or an entry is not in the field."""


class ShapeError(QSGraphError, ValueError):
    """Dimensions are invalid or do not fit together."""


class OrderError(ShapeError):
    """Quasiseparable orders are impossible, or higher than was claimed."""


class ArgumentError(QSGraphError, ValueError):
    """An argument is invalid for a reason other than its field or its shape."""


class MemoryLimitError(QSGraphError, MemoryError):
    """A plan needs more memory than it may use."""
