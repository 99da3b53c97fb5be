"""Training data: simulated and real signals, mixed into scenes and put through the engine's front end."""
