"""The entry point of the command line. It imports nothing slow until it can catch Ctrl-C."""

import sys

# By the shells' convention, a program that Ctrl-C ends exits with 128 plus the number of SIGINT.
_INTERRUPTED_STATUS = 130


def _exit_at_once_if_in_native_code(status: object) -> None:
    """End the process without Python's shutdown, if a thread is still in native code.

    Waiting for such a thread can take minutes, and shutting down while it runs crashes.
    """
    import os
    import threading

    from sbml_bimol.cores import NATIVE_THREAD_NAME

    if isinstance(status, int) and any(thread.name == NATIVE_THREAD_NAME for thread in threading.enumerate()):
        sys.stdout.flush()
        sys.stderr.flush()
        os._exit(status)


def main() -> None:
    """Run the command line, and exit with its status. Ctrl-C ends it without a traceback."""
    try:
        from sbml_bimol.cli.main import run

        run()
    except (KeyboardInterrupt, SystemExit) as ending:
        status = getattr(ending, "code", _INTERRUPTED_STATUS)
        _exit_at_once_if_in_native_code(status)
        sys.exit(status)


if __name__ == "__main__":
    main()
