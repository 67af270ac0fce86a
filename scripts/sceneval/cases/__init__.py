"""Built-in models. Each is an ordinary model file, and is loaded as a user's is."""
