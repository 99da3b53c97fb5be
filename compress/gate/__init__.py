"""The gate: a model is judged as its user meets it, through the engine, before its file is written."""
