"""Yue's chapters 5 and 6."""
