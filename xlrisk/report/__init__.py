"""A proposal as a PDF, a workbook or JSON. The writers know kinds of column and chart, never models."""
