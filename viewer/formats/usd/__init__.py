"""OpenUSD. `writer` makes .usda text by itself; `reader` has usd-core compose a file's stage."""
