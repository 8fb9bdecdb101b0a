"""`python -m poolwise` is the `poolwise` command."""

from workflow_lib.cli.main import command

if __name__ == "__main__":
    raise SystemExit(command())
