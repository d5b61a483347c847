"""Refinement to a verdict, and the questions that are built on it."""
