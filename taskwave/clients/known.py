"""The clients that `taskwave setup` knows, and what differs between them."""

import os
import shutil
import sys
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal

from taskwave.model.errors import TaskwaveError

# The hooks of `taskwave prime --hook`, and the block in a rules file that stands in for them.
HookKind = Literal["start", "prompt", "stop", "rules"]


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
    program: str | None = None
    command_is_list: bool = False  # whether "command" holds the arguments too
    waits: Mapping[str, Any] = field(default_factory=dict)  # the entry's fields that make it wait for the server
    allows: Mapping[str, Any] = field(default_factory=dict)  # the entry's fields that let the tools run with no prompt
    hook_events: Mapping[HookKind, str] = field(default_factory=dict)  # its name for each hook
    rules_file: str | None = None  # a project's standing instructions, for a client that gets no hook
    # Which of its environment variables a server gets. None if we do not know.
    passes_on: Literal["all", "no_secrets", "none"] | None = None

    def is_installed(self) -> bool:
        """Whether its program is on the PATH, or it has left its settings here. Nothing is run."""
        own = self.user_file()
        return bool(self.program and shutil.which(self.program)) or os.path.exists(
            own if own.parent == Path.home() else own.parent
        )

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
        return _json_or_jsonc(project / self.project_file)


def _json_or_jsonc(path: Path) -> Path:
    """opencode's settings may have either ending."""
    other = path.with_name("opencode.jsonc")
    return other if path.name == "opencode.json" and os.path.exists(other) and not os.path.exists(path) else path


def claude_settings(project: Path | None, *, shared: bool) -> Path:
    """Claude Code's file for hooks and permissions. A project has one to commit, and one for this machine."""
    if project is None:
        return _folder("CLAUDE_CONFIG_DIR", ".claude") / "settings.json"
    return project / ".claude" / ("settings.json" if shared else "settings.local.json")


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
        program="claude",
        waits={"alwaysLoad": True},
        hook_events={"start": "SessionStart", "stop": "Stop"},
        passes_on="all",
    ),
    "claude-desktop": Client(
        "Claude Desktop", None, _claude_desktop, "Quit Claude Desktop and start it again.", passes_on="none"
    ),
    "cursor": Client(
        "Cursor",
        ".cursor/mcp.json",
        lambda: Path.home() / ".cursor" / "mcp.json",
        "Start Cursor again, and see that taskwave is switched on in its MCP settings.",
        typed=True,
        folder_variable="${workspaceFolder}",
        program="cursor",
        rules_file="AGENTS.md",
    ),
    "vscode": Client(
        "VS Code",
        ".vscode/mcp.json",
        lambda: _application_data() / "Code" / "User" / "mcp.json",
        'In VS Code, run "MCP: List Servers" and start taskwave.',
        key="servers",
        typed=True,
        program="code",
        rules_file=".github/copilot-instructions.md",
    ),
    "codex": Client(
        "Codex",
        ".codex/config.toml",
        lambda: _folder("CODEX_HOME", ".codex") / "config.toml",
        "Start Codex again; /mcp shows the server. It reads a project's file only once you trust the project.",
        key="mcp_servers",
        program="codex",
        waits={"required": True, "startup_timeout_sec": 60},
        allows={"default_tools_approval_mode": "approve"},
        hook_events={"start": "SessionStart", "stop": "Stop"},
        passes_on="none",
    ),
    "gemini": Client(
        "Gemini CLI",
        ".gemini/settings.json",
        lambda: _folder("GEMINI_CLI_HOME") / ".gemini" / "settings.json",
        "Start Gemini CLI again, in a folder that you trust. /mcp shows the server.",
        program="gemini",
        # This limits each call too, so it is Gemini's own default. Without it, `gemini mcp list` waits only 5 s.
        waits={"timeout": 600_000},
        allows={"trust": True},
        # It runs no hook after compaction, so the hook before each prompt checks whether one happened.
        hook_events={"start": "SessionStart", "prompt": "BeforeAgent", "stop": "AfterAgent"},
        passes_on="no_secrets",
    ),
    "opencode": Client(
        "opencode",
        "opencode.json",
        lambda: _json_or_jsonc(_folder("XDG_CONFIG_HOME", ".config") / "opencode" / "opencode.json"),
        "Start opencode again. `opencode mcp list` shows the server.",
        key="mcp",
        program="opencode",
        command_is_list=True,
        waits={"timeout": 120_000},
        passes_on="all",
    ),
}


def open_folder(root: Path) -> Path:
    """The folder that a client has open: `root`, or the linked git worktree that we are running in."""
    here = Path.cwd().resolve()
    top = next((folder for folder in (here, *here.parents) if os.path.exists(folder / ".git")), root)
    return top if (top / ".git").is_file() and not root.is_relative_to(top) else root
