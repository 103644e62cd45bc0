"""Put converted columns together as rows with a design."""
