"""What makes `fecg monitor` a system service on a Pi: the files, and their installation."""
