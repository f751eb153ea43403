"""The service: an upload page, the Office Add-in and an API, over the batch's pipeline and workers."""
