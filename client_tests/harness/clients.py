"""What differs between the clients: pointing each at the scripted model, trusting a project, and the names of tools.

`shell`, `write_file` and `taskwave` return the answer by which a model would do that in this client.
"""

import json
import subprocess

from client_tests.harness.workspace import append, update_json, write

FAKE_KEY = "not-a-real-key"


class Client:
    name: str  # as `taskwave setup` and `taskwave run --with` know it
    headless: tuple[str, ...]  # the command that takes a prompt
    tool_prefix: str

    def __init__(self, workspace, model):
        self.workspace = workspace
        self.model = model
        self.use_model()

    def chat(self, prompt, *flags):
        """Run one chat with nobody there to answer a question."""
        program, *rest = self.headless
        return self.workspace.run(program, *rest, prompt, *flags)

    def trust(self):
        """Record what a person agrees to when the client first opens the project."""

    def taskwave(self, request, tool, **arguments):
        return request.call(self.tool_prefix + tool, arguments)


class ClaudeCode(Client):
    name = "claude-code"
    headless = ("claude", "--output-format", "json", "-p")
    tool_prefix = "mcp__taskwave__"

    def use_model(self):
        env = self.workspace.env
        env.update(ANTHROPIC_BASE_URL=self.model.url, ANTHROPIC_API_KEY=FAKE_KEY)
        for feature in ("AUTOUPDATER", "ERROR_REPORTING", "TELEMETRY"):
            env[f"DISABLE_{feature}"] = "1"
        env["CLAUDE_CODE_DISABLE_NONESSENTIAL_TRAFFIC"] = "1"

    def trust(self):
        project = self.workspace.project
        update_json(self.workspace.home / ".claude.json", projects={str(project): {"hasTrustDialogAccepted": True}})
        update_json(project / ".claude" / "settings.local.json", enabledMcpjsonServers=["taskwave"])

    def shell(self, request, command):
        return request.call("Bash", {"command": command})

    def write_file(self, request, name, text):
        return request.call("Write", {"file_path": name, "content": text})


class Codex(Client):
    """Its model has one tool, `exec`, and calls the others from JavaScript."""

    name = "codex"
    headless = ("codex", "exec", "--json")
    tool_prefix = "mcp__taskwave__"

    def use_model(self):
        self.settings = self.workspace.home / ".codex" / "config.toml"
        self.workspace.env["SCRIPTED_KEY"] = FAKE_KEY
        lines = [
            'model_provider = "scripted"',
            'model_providers.scripted.name = "scripted"',
            f'model_providers.scripted.base_url = "{self.model.url}/v1"',
            'model_providers.scripted.wire_api = "responses"',
            'model_providers.scripted.env_key = "SCRIPTED_KEY"',
            # The sandbox could otherwise write all over the workspace, which is in /tmp.
            "sandbox_workspace_write.exclude_slash_tmp = true",
        ]
        switched_off = ["check_for_update_on_startup", "analytics.enabled", "feedback.enabled"]
        switched_off += [f"features.{name}" for name in ("apps", "plugins", "daemon_auto_start", "daemon_updates")]
        write(self.settings, "\n".join(lines + [f"{name} = false" for name in switched_off]) + "\n")

    def trust(self):
        """Trust the project, and approve its hooks as a person does under /hooks."""
        append(self.settings, f'\n[projects."{self.workspace.project}"]\ntrust_level = "trusted"\n')
        if (self.workspace.project / ".codex" / "hooks.json").exists():
            for hook in self._hooks():
                append(self.settings, f'\n[hooks.state."{hook["key"]}"]\ntrusted_hash = "{hook["currentHash"]}"\n')

    def _hooks(self):
        project = self.workspace.project
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
        with subprocess.Popen(["codex", "app-server"], cwd=project, env=self.workspace.env, **pipes) as server:

            def ask(method, **params):
                print(json.dumps({"id": method, "method": method, "params": params}), file=server.stdin, flush=True)
                for line in server.stdout:
                    if (message := json.loads(line)).get("id") == method:
                        return message["result"]
                raise AssertionError(f"Codex did not answer {method}")

            ask("initialize", clientInfo={"name": "tests", "version": "0"})
            return ask("hooks/list", cwds=[str(project)])["data"][0]["hooks"]

    def _from_javascript(self, request, tool, argument):
        return request.call("exec", f"const result = await tools.{tool}({json.dumps(argument)}); text(result);")

    def taskwave(self, request, tool, **arguments):
        return self._from_javascript(request, self.tool_prefix + tool, arguments)

    def shell(self, request, command):
        return self._from_javascript(request, "exec_command", {"cmd": command, "yield_time_ms": 30_000})

    def write_file(self, request, name, text):
        added = [f"+{line}" for line in text.splitlines()]
        patch = "\n".join(["*** Begin Patch", f"*** Add File: {name}", *added, "*** End Patch"])
        return self._from_javascript(request, "apply_patch", patch)


class Gemini(Client):
    name = "gemini"
    headless = ("gemini", "--output-format", "json", "-p")
    tool_prefix = "mcp_taskwave_"

    def use_model(self):
        env = self.workspace.env
        env.update(GOOGLE_GEMINI_BASE_URL=self.model.url, GEMINI_API_KEY=FAKE_KEY, GEMINI_MODEL="gemini-2.5-pro")
        update_json(
            self.workspace.home / ".gemini" / "settings.json",
            general={"enableAutoUpdate": False, "enableAutoUpdateNotification": False},
            privacy={"usageStatisticsEnabled": False},
            security={"auth": {"selectedType": "gemini-api-key"}},
            telemetry={"enabled": False},
        )

    def trust(self):
        folders = {str(self.workspace.project): "TRUST_FOLDER"}
        update_json(self.workspace.home / ".gemini" / "trustedFolders.json", **folders)

    def shell(self, request, command):
        return request.call("run_shell_command", {"command": command})

    def write_file(self, request, name, text):
        return request.call("write_file", {"file_path": name, "content": text})


class OpenCode(Client):
    name = "opencode"
    headless = ("opencode", "run", "--format", "json")
    tool_prefix = "taskwave_"

    def use_model(self):
        for feature in ("AUTOUPDATE", "DEFAULT_PLUGINS", "LSP_DOWNLOAD", "MODELS_FETCH", "SHARE"):
            self.workspace.env[f"OPENCODE_DISABLE_{feature}"] = "1"
        self.workspace.env["npm_config_offline"] = "true"
        scripted = {
            "npm": "@ai-sdk/openai-compatible",
            "options": {"apiKey": FAKE_KEY, "baseURL": f"{self.model.url}/v1"},
            # The cost is in dollars for a million tokens.
            "models": {"model": {"cost": {"input": 2, "output": 10}, "limit": {"context": 200_000, "output": 8000}}},
        }
        settings = self.workspace.home / ".config" / "opencode" / "opencode.json"
        update_json(settings, model="scripted/model", provider={"scripted": scripted}, autoupdate=False)

    def shell(self, request, command):
        return request.call("bash", {"command": command, "description": "Run a command"})

    def write_file(self, request, name, text):
        return request.call("write", {"filePath": name, "content": text})


CLIENTS = {client.name: client for client in (ClaudeCode, Codex, Gemini, OpenCode)}
