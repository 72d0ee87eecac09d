"""The Dear ImGui panels. They draw a Studio, and turn clicks on them into commands and edits."""
