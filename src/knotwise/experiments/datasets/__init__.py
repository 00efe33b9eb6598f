"""Builders of the numbers behind a figure or table. Each takes the item's `Sample`s and its options."""
