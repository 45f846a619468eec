import os
import shutil
import subprocess
import sysconfig

import pytest

from tests.support import ROOT, cli

ENABLE = 'eval "$(_TASKWAVE_COMPLETE=bash_source taskwave)"'
# Calls the function that bash has registered, as the Tab key does.
TAB = """
tab() {
    COMP_WORDS=(taskwave "$@") COMP_CWORD=$# COMPREPLY=()
    registered=$(complete -p taskwave) && registered=${registered##*-F }
    ${registered%% *} taskwave && echo "${COMPREPLY[*]}"
}
"""


@pytest.mark.skipif(os.name == "nt" or not shutil.which("bash"), reason="needs bash")
def test_bash_completes_commands_choices_flags_and_ids_once_told_as_the_docs_say():
    if subprocess.run(["bash", "-c", "type compopt"], capture_output=True).returncode:
        pytest.skip("needs bash 4.4 or later")
    assert ENABLE in (ROOT / "docs" / "install.md").read_text(encoding="utf-8")
    cli("add", "Write it")
    script = f"{ENABLE}\n{TAB}\ntab doc; tab setup claude; tab setup --pri; tab show tw"
    path = os.pathsep.join([sysconfig.get_path("scripts"), os.environ["PATH"]])
    done = subprocess.run(["bash", "-c", script], env=os.environ | {"PATH": path}, capture_output=True, text=True)
    assert done.stdout.splitlines() == ["doctor", "claude-code claude-desktop", "--print", "tw-1"], done.stderr
