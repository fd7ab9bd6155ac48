"""Fleet files: the consists that a railway has, and the configuration of each of their units."""
