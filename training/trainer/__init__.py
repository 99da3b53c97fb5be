"""The one trainer: recipes, checkpoints, the loop and its curves."""
