"""Transform mathematics on arrays of any batch shape: row vectors, degrees, right-handed."""
