- id: rng-validate
  name: Validate XML against RELAX NG
  description: Give the schema in args, or --xml-model to let each document name its own.
  entry: rng-validate
  language: rust
  types: [xml]
  # One process loads the schema once and uses every core.
  require_serial: true
- id: rng-validate-project
  name: Validate the files that rng-validate.toml lists
  description: Checks the changed files among them.
  entry: rng-validate --config rng-validate.toml
  language: rust
  require_serial: true
