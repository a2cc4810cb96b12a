"""Where child processes come from. This imports nothing heavy, so that it can be called first."""

import multiprocessing
import sys

if sys.platform == "win32":
    CONTEXT = multiprocessing.get_context("spawn")
else:
    CONTEXT = multiprocessing.get_context("forkserver")


def warm_up(*modules: str) -> None:
    """Have a process load these modules in the background. Children are forked from it, and so start at once."""
    if sys.platform != "win32":
        from multiprocessing import forkserver

        CONTEXT.set_forkserver_preload(["overhaul.jobs.children", *modules])
        forkserver.ensure_running()
