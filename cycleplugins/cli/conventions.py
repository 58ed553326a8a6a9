"""The exit codes and the flags that all commands share."""

EXIT_OUT_OF_MEMORY = 1
EXIT_BAD_INPUT = 2
EXIT_INTERRUPTED = 130
EXIT_BROKEN_PIPE = 141
EXIT_TERMINATED = 143

CLUSTERS_FLAGS = ("-m", "--clusters", "--n-clusters")
