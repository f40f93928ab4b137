from tests.cli.support import here, run  # noqa: F401  (pytest finds fixtures by name)
