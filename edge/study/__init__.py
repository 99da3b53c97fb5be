"""Many recordings side by side: the study table, its picture, and scores against reference beats."""
