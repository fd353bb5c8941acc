version: "2"
linters:
  default: standard
  enable: [errorlint, gocritic, nilerr, revive, unconvert, unparam]
  settings:
    errcheck:
      exclude-functions:
        # Messages to the terminal, and files that were only read.
        - fmt.Fprintf
        - fmt.Fprintln
        - (io.ReadCloser).Close
  exclusions:
    rules:
      - linters: [errcheck]
        source: 'defer (f\.Close|os\.RemoveAll)\('
issues:
  max-issues-per-linter: 0
  max-same-issues: 0
