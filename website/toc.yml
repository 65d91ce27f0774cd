- name: Start
  items:
  - { name: QuietField, href: index.md }
  - { name: Install, href: docs/install.md }
  - { name: Examples, href: docs/examples.md }
- name: Tutorial
  items:
  - href: tutorial/1-first-result.md
  - href: tutorial/2-the-paper.md
  - href: tutorial/3-a-measured-rig.md
  - href: tutorial/4-neighbours-and-ears.md
  - href: tutorial/5-your-own-algorithm.md
- name: Guides
  items:
  - href: docs/paper.md
  - href: docs/measured-rig.md
  - href: docs/places.md
  - href: docs/feedback.md
  - href: docs/placement.md
  - href: docs/site.md
  - href: docs/study.md
  - href: docs/live.md
  - href: docs/python.md
  - href: docs/matlab.md
  - href: docs/c.md
  - href: docs/embedding.md
- name: How it works
  items:
  - href: docs/guarantee.md
  - href: docs/real-rooms.md
  - href: docs/maths.md
  - href: docs/performance.md
  - href: docs/architecture.md
  - href: CONTRIBUTING.md
- name: Reference
  items:
  - href: docs/commands.md
  - href: docs/scenarios.md
  - href: docs/measurements.md
  - href: docs/files.md
  - href: docs/limits.md
  - href: docs/python-reference.md
- { name: "C#", href: csharp/ }
