version: "2"
linters:
  default: standard
  enable:
    - errorlint
    - exhaustive
    - lll
    - misspell
    - revive
    - unconvert
    - unparam
  settings:
    exhaustive:
      check: [switch, mapliteral]
    lll:
      line-length: 120
      tab-width: 4
  exclusions:
    presets:
      - std-error-handling
