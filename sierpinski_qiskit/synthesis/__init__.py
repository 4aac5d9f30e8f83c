"""C_G, and other circuits that change the encoding."""
