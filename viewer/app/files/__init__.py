"""The open document: opening, saving and watching its files."""
