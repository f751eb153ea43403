"""From a workbook's bytes to a deal that is ready to solve. docs/workbooks.md has the layout."""

from xlrisk.sheets.formats.workbook import SUFFIXES
from xlrisk.submission.files import folder_listings
from xlrisk.submission.read import Submission, listing_named, read_submission

__all__ = ["SUFFIXES", "Submission", "folder_listings", "listing_named", "read_submission"]
