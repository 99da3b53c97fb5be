"""Step 5: fetal beats from the model's logits."""
