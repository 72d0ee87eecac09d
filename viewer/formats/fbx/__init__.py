"""Reading FBX. The format is not published: the facts here are those that ufbx documents."""
