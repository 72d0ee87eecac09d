"""The engine: recipes are planned into batches, and batches cook into poses."""
