"""`python -m lifetally`."""

from lifetally.cli import main

main()
