"""Hardware as data: profiles of acquisition boards and hosts, service files and reference firmware."""
