from datetime import datetime

import pytest


@pytest.fixture
def go_to(time_machine):
    """Sets the clock to a moment in UTC. Ask for it before any fixture that opens a company."""
    return lambda moment: time_machine.move_to(datetime.fromisoformat(f"{moment}Z"))


@pytest.fixture
def january(go_to):
    go_to("2027-01-10 12:00")
