summary: Design a feature, build it beside its tests and docs, and have it reviewed.

parameters:
  feature:
    description: What to build, in a few words
  spike:
    description: Try a throwaway prototype first
    default: false
  docs:
    description: Whether users need new documentation
    default: true
  assignee:
    description: Who builds it
    default: ""
  reviewer:
    description: Who reviews it
    default: ""

title: "{{ feature }}"
assignee: "{{ assignee }}"

steps:
  - key: spike
    title: "Prototype: {{ feature }}"
    description: Try the riskiest part in code that you will throw away. Put what you learned in the result.
    when: spike
    estimate: 45

  - key: design
    title: "Design: {{ feature }}"
    description: Read the code that it touches. Put the approach, its edge cases and what is out of scope in the result.
    criteria:
      - The result says what users will see and which code changes
    estimate: 30

  - key: build
    title: "Build: {{ feature }}"
    parallel:
      - key: code
        title: "Code and tests: {{ feature }}"
        steps:
          - key: implement
            title: "Implement: {{ feature }}"
            criteria:
              - It works as designed when run
            estimate: 90
          - key: test
            title: "Test: {{ feature }}"
            criteria:
              - New tests cover the feature and its edge cases
              - The whole test suite passes
            estimate: 45
      - key: document
        title: "Document: {{ feature }}"
        when: docs
        criteria:
          - The docs show how to use it, with an example
        estimate: 30

  - key: review
    title: "Review: {{ feature }}"
    description: Read the whole change against the design, and use the feature as a newcomer would.
    assignee: "{{ reviewer }}"
    informed_by: design
    criteria:
      - Each finding is fixed or has a task of its own
    estimate: 20
