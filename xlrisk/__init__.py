"""Who should carry which part of this risk, and at what price?"""

from xlrisk.errors import AccuracyError, InputError, ResultWarning

__all__ = ["AccuracyError", "InputError", "ResultWarning", "__version__"]
__version__ = "0.2.0"
