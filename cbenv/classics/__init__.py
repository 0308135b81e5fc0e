"""Classic experiments on displays that we draw. They use only the public `GazeEnv`, as a task of your own would."""
