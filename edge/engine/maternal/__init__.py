"""Step 2: detect the maternal beats and cancel them."""
