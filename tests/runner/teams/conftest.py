from tests.runner.git.conftest import checkout
from tests.runner.model.conftest import model

__all__ = ["checkout", "model"]
