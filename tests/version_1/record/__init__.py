"""Writes fixtures/recorded by using version 1 as people do. `scripts/record-version-1` runs it."""
