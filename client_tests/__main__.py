"""Usage: python -m client_tests [PYTEST ARGUMENTS]

Installs the pinned clients, unless TASKWAVE_CLIENTS names a folder whose node_modules has them. Then runs the tests
with an empty environment and no network but loopback. It needs Linux, git, npm, unshare and ip.
"""

import sys

from client_tests.harness import installation, isolation

isolation.run_tests(installation.ready_folder(), sys.argv[1:])
