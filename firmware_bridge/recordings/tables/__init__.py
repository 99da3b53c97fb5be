"""Recordings that are rows of numbers: text tables and arrays. Their time base has to be worked out."""
