- id: rng-validate
  name: Validate XML against RELAX NG
  description: Give the schema in args, or --xml-model to let each document name its own.
  entry: rng-validate --pre-commit
  language: rust
  types: [xml]
  # A document can become invalid when a file of any type is changed or deleted.
  always_run: true
  stages: [pre-commit, pre-merge-commit, pre-push, manual]
  minimum_pre_commit_version: 3.2.0
  # One process loads the schema once and uses every core.
  require_serial: true
- id: rng-validate-project
  name: Validate the files that rng-validate.toml lists
  description: Checks those that have changed or that depend on a changed file.
  entry: rng-validate --config rng-validate.toml --pre-commit
  language: rust
  always_run: true
  stages: [pre-commit, pre-merge-commit, pre-push, manual]
  minimum_pre_commit_version: 3.2.0
  require_serial: true
