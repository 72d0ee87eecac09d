"""OpenUSD: `writer` makes .usda text, with no need for the USD libraries."""
