phases: 8   # constant-envelope phase shifters with this many states
