"""Drawings of datasets. Nothing here solves. A function takes a dataset and options, and returns a figure."""
