"""``python -m bpsbench``."""

from bpsbench.cli.app import main

if __name__ == "__main__":
    main()
