"""Inputs as people type and save them. Knows no paper."""
