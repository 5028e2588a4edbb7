import pytest

from netqueue import ModelError
from netqueue.logs.agreement import Prediction


@pytest.fixture
def unsolved(monkeypatch):
    """Skips the solving of the fitted model, for the tests that look only at the estimates."""
    skipped = Prediction(refusal=ModelError("The test skips it."))
    monkeypatch.setattr("netqueue.logs.agreement.predict", lambda *_: skipped)
