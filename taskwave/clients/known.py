"""The clients that `taskwave setup` knows: where each keeps its servers, and under which key."""

import os
import sys
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from taskwave.model.errors import TaskwaveError


@dataclass(frozen=True)
class Client:
    """An MCP client program, and where and how it stores its servers."""

    title: str
    project_file: str | None
    user_file: Callable[[], Path]
    next_step: str
    key: str = "mcpServers"
    typed: bool = False  # whether its entries need "type": "stdio"
    folder_variable: str | None = None  # its variable for the open folder, if it may start servers elsewhere

    def file(self, project: Path | None) -> Path:
        """The client's settings file for `project`, or its per-user file if that is None.

        Raises `TaskwaveError` if a project is given and the client has no per-project file.
        """
        if project is None:
            return self.user_file()
        if self.project_file is None:
            raise TaskwaveError(
                "invalid_input",
                f"{self.title} has no file for a project.",
                "Leave out --scope; --project picks its plan.",
            )
        return project / self.project_file


def _folder(variable: str, usual: str = "") -> Path:
    return Path(os.environ.get(variable) or Path.home() / usual).expanduser()


def _application_data() -> Path:
    usual = {"win32": ("APPDATA", "AppData/Roaming"), "darwin": ("", "Library/Application Support")}
    return _folder(*usual.get(sys.platform, ("XDG_CONFIG_HOME", ".config")))


def _claude_desktop() -> Path:
    name = "claude_desktop_config.json"
    # Installed as a Windows package, it sees a private copy of the roaming folder.
    packages = _folder("LOCALAPPDATA", "AppData/Local") / "Packages"
    private = sorted(packages.glob("Claude_*/LocalCache/Roaming/Claude")) if sys.platform == "win32" else []
    folders = [*private, _application_data() / "Claude"]
    return next((folder for folder in folders if (folder / name).exists()), folders[0]) / name


CLIENTS = {
    "claude-code": Client(
        "Claude Code",
        ".mcp.json",
        lambda: _folder("CLAUDE_CONFIG_DIR") / ".claude.json",
        "Start Claude Code again, and approve the server if it asks. /mcp shows it.",
        typed=True,
    ),
    "claude-desktop": Client("Claude Desktop", None, _claude_desktop, "Quit Claude Desktop and start it again."),
    "cursor": Client(
        "Cursor",
        ".cursor/mcp.json",
        lambda: Path.home() / ".cursor" / "mcp.json",
        "Start Cursor again, and see that taskwave is switched on in its MCP settings.",
        typed=True,
        folder_variable="${workspaceFolder}",
    ),
    "vscode": Client(
        "VS Code",
        ".vscode/mcp.json",
        lambda: _application_data() / "Code" / "User" / "mcp.json",
        'In VS Code, run "MCP: List Servers" and start taskwave.',
        key="servers",
        typed=True,
    ),
    "codex": Client(
        "Codex",
        ".codex/config.toml",
        lambda: _folder("CODEX_HOME", ".codex") / "config.toml",
        "Start Codex again; /mcp shows the server. It reads a project's file only once you trust the project.",
        key="mcp_servers",
    ),
    "gemini": Client(
        "Gemini CLI",
        ".gemini/settings.json",
        lambda: _folder("GEMINI_CLI_HOME") / ".gemini" / "settings.json",
        "Start Gemini CLI again, in a folder that you trust. /mcp shows the server.",
    ),
}


def open_folder(root: Path) -> Path:
    """The folder that a client has open: `root`, or the linked git worktree that we are running in."""
    here = Path.cwd().resolve()
    top = next((folder for folder in (here, *here.parents) if os.path.exists(folder / ".git")), root)
    return top if (top / ".git").is_file() and not root.is_relative_to(top) else root
