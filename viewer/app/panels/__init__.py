"""The Dear ImGui panels. They draw a Studio and pass the user's wishes on to it."""
