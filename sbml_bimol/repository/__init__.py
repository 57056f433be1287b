"""Many models: folders, archives, clusters and suite files."""
