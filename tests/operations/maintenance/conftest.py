from tests.drills.conftest import prompt_duties  # noqa: F401
