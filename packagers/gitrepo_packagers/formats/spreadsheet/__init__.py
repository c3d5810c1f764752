"""Spreadsheets whose rows describe objects."""
