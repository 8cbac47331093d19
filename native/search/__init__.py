"""Complete search."""
