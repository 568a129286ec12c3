"""Run the command line in this process. A BlimpError is raised, not printed."""

from typer.testing import CliRunner

from blimpctl.cli.app import app


def blimpctl(*words, **options):
    return CliRunner().invoke(app, list(map(str, words)), catch_exceptions=False, **options)
