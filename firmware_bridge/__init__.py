"""Anything to blocks of microvolts: links, protocols, recordings and the simulated wearer."""
