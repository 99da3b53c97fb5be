"""The shape of the fetal beat: long averages from a wide band, and the intervals that they show."""
