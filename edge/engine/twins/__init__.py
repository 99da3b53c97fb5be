"""Two fetal hearts: find a second, and keep the two apart."""
