"""Answers that change nothing: details, logs, differences, members, relations and whole histories."""
