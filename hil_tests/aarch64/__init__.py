"""The installed package on emulated ARM processors."""
