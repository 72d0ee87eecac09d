"""What the commands do, as functions that take keywords in place of options."""
