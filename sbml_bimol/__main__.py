"""The entry point. It imports nothing until it can catch Ctrl-C."""

import sys


def _leave_native_threads(status: object) -> None:
    """Waiting for one can take minutes, and shutting down under it crashes."""
    import os
    import threading

    from sbml_bimol.cores import NATIVE_THREAD

    if isinstance(status, int) and any(thread.name == NATIVE_THREAD for thread in threading.enumerate()):
        sys.stdout.flush()
        sys.stderr.flush()
        os._exit(status)


def main() -> None:
    try:
        from sbml_bimol.cli.main import run

        run()
    except (KeyboardInterrupt, SystemExit) as ending:
        status = getattr(ending, "code", 130)
        _leave_native_threads(status)
        sys.exit(status)


if __name__ == "__main__":
    main()
