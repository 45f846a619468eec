"""One client at one scope: what `setup` changes and `doctor` checks."""

from dataclasses import dataclass, field
from pathlib import Path

from taskwave.clients import entries
from taskwave.clients.files import Files, SettingsFile
from taskwave.clients.known import CLIENTS, Client
from taskwave.model.task import Json


@dataclass(frozen=True)
class Target:
    """A client's settings for the folder `project`, or for the user if that is None."""

    name: str
    project: Path | None
    files: Files = field(default_factory=Files)

    @property
    def client(self) -> Client:
        """What is known about the client."""
        return CLIENTS[self.name]

    @property
    def path(self) -> Path:
        """The file that lists the client's servers."""
        return self.client.file(self.project)

    @property
    def servers(self) -> SettingsFile:
        """That file, opened. Raises `TaskwaveError` if it cannot be read."""
        return self.files.settings(self.path)

    @property
    def entry(self) -> Json | None:
        """Taskwave's entry in that file."""
        return entries.read(self.client, self.servers)

    @property
    def setup_command(self) -> str:
        """The command that sets this client up again."""
        return f"taskwave setup {self.name} --scope {'project' if self.project else 'user'}"
