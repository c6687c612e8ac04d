"""`python -m ide2net`, for where the `ide2net` command is not on PATH, as in a notebook."""

from ide2net.cli import main

if __name__ == "__main__":
    main()
