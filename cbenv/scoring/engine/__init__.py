"""Planning, playing and saving a benchmark's trials, for any suite."""
