"""Dispatch and settlement."""
