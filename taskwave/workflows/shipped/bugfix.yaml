summary: Reproduce a bug, find its cause, fix it and check the fix.

parameters:
  bug:
    description: What goes wrong, in a few words
  severity:
    description: Sets the priority. A critical bug is also contained first and written up afterwards
    choices: [critical, high, medium, low]
    default: medium
  regression:
    description: It used to work, so search the history while reading the code
    default: false
  assignee:
    description: Who fixes it
    default: ""

title: "Fix: {{ bug }}"
priority: "{{ severity }}"
assignee: "{{ assignee }}"

steps:
  - key: contain
    title: "Contain: {{ bug }}"
    description: Stop the harm by the quickest safe means, such as a rollback or a switch. The real fix comes later.
    when: severity == "critical"
    estimate: 15

  - key: reproduce
    title: "Reproduce: {{ bug }}"
    criteria:
      - A test fails because of this bug
    estimate: 20

  - key: diagnose
    title: "Find the cause: {{ bug }}"
    join: any
    parallel:
      - key: trace
        title: "Trace through the code: {{ bug }}"
        criteria:
          - The result names the faulty code and says why it fails
        estimate: 30
      - key: bisect
        title: "Bisect the history: {{ bug }}"
        when: regression
        criteria:
          - The result names the change that broke it and says how
        estimate: 30

  - key: fix
    title: "Mend the cause: {{ bug }}"
    informed_by: reproduce
    criteria:
      - The test that reproduced the bug passes
    max_attempts: 2
    estimate: 30

  - key: verify
    title: "Verify: {{ bug }}"
    criteria:
      - The whole test suite passes
      - Other places with the same fault were looked for
    estimate: 15

  - key: postmortem
    title: "Write up: {{ bug }}"
    description: Say what happened, why nothing caught it, and what will catch it next time.
    when: severity == "critical"
    informed_by: [contain, diagnose]
    estimate: 30
