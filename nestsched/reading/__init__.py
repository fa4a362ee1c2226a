"""From a file of any kind to an instance."""
