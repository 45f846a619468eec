summary: Prepare a version, have it approved, publish it and check what was published.

parameters:
  version:
    description: The version to release, such as 1.4.0
  breaking:
    description: Users must change something to upgrade
    default: false
  announce:
    description: Tell users once it is out
    default: true
  assignee:
    description: Who runs the release
    default: ""

title: Release {{ version }}
assignee: "{{ assignee }}"

steps:
  - key: prepare
    title: Prepare {{ version }}
    parallel:
      - key: bump
        title: Set the version to {{ version }}
        estimate: 5
      - key: changelog
        title: Write the changelog for {{ version }}
        criteria:
          - It lists each change since the last release that users will notice
        estimate: 20
      - key: migration
        title: Write the upgrade guide for {{ version }}
        when: breaking
        criteria:
          - Each breaking change says what users must do
        estimate: 40

  - key: candidate
    title: Build and test {{ version }}
    description: Nothing is published until someone else approves this task.
    criteria:
      - The whole test suite passes on the commit to be released
      - The built package installs and runs in a clean environment
    review: true
    estimate: 30

  - key: publish
    title: Tag and publish {{ version }}
    estimate: 10

  - key: check
    title: Check the published {{ version }}
    criteria:
      - A fresh install from where users get it reports {{ version }}
    estimate: 10

  - key: announce
    title: Announce {{ version }}
    when: announce
    informed_by: changelog
    estimate: 15
