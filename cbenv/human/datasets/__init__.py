"""The data sets that come with cbenv. Each is found through its entry point, as a user's is."""
