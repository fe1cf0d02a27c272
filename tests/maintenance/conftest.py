from tests.drills.conftest import prompt_duties  # noqa: F401
from tests.forked import forked_commands  # noqa: F401
