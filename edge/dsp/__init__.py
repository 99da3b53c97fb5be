"""Array helpers that the engine and the models share."""
