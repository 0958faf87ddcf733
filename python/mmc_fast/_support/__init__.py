"""Checks, errors, labels and progress, which every other part uses."""
