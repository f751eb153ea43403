"""The code inside xlrisk.oxt. It runs in LibreOffice's own Python (3.8 or later), without xlrisk or numpy."""
