"""The reporting service: an upload page and an API over the same pipeline and workers as the batch."""
