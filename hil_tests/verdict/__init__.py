"""What every measurement ends in: checks, the machine that it ran on, and the files that hold them."""
