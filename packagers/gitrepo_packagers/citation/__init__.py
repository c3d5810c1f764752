"""Citations of a version, and the batch file that registers handles."""

from .citing import CitationFormat, cite
from .handle_batch import handles

__all__ = ["CitationFormat", "cite", "handles"]
