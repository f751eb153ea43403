"""The answer's tables, charts and sentences, which `contents` puts together. Cells show the same tables."""
