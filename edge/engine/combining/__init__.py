"""Steps 3 and 4: combine the leads into one, and run the model on it."""
