"""From a USD file to its `Content`, through usd-core. Only the reading process imports this."""
