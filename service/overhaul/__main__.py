"""`python -m overhaul` is the `overhaul` command."""

from overhaul.cli import main

raise SystemExit(main())
