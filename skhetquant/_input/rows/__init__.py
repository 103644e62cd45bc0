"""Put converted columns together as rows, and drop those that don't count."""
