"""How large the two hearts, the noise and the mains are on each lead."""
