"""Many submissions at once: finding them, solving them in worker processes, and keeping what comes back."""
